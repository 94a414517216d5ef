// Installs what is missing: npm's packages and, for a job that is named, the Debian packages of that job.
import "../targets/host/check-node.js";
import { spawnSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { dirname, join } from "node:path";

const ROOT = dirname(import.meta.dirname);

const DEBIAN_PACKAGES = {
  test: [
    ...["gdb-multiarch", "clang-22", "lld-22", "llvm-22", "lldb-22", "qemu-system-misc", "qemu-user"],
    ...["gcc-riscv64-unknown-elf", "picolibc-riscv64-unknown-elf", "opensbi", "u-boot-qemu", "device-tree-compiler"],
    ...["gcc-riscv64-linux-gnu", "g++-riscv64-linux-gnu", "libc6-dev-riscv64-cross"],
    ...["mypy", "pyflakes3", "git", "procps", "e2fsprogs", "cpio", "zstd"],
  ],
  latest: ["debootstrap", "debian-archive-keyring", "xz-utils"],
};

/** Through the shell, since on Windows npm is a batch file. */
function run(command) {
  const env = { ...process.env, DEBIAN_FRONTEND: "noninteractive" };
  const { status } = spawnSync(command, { cwd: ROOT, env, shell: true, stdio: ["inherit", 2, 2] });
  if (status !== 0) process.exit(status || 1);
}

function installDebian(packages) {
  const query = (name) => spawnSync("dpkg-query", ["--show", "--showformat=${db:Status-Status}", name]);
  const missing = packages.filter((name) => `${query(name).stdout}` !== "installed");
  if (missing.length === 0) return;
  const install = `apt-get install -qq --no-install-recommends ${missing.join(" ")}`;
  if (process.platform === "linux" && process.getuid() === 0 && !spawnSync("apt-get", ["--version"]).error)
    return run(`apt-get update -qq && ${install}`);
  console.error(`Some Debian packages are missing. Run:\n  sudo apt-get update && sudo ${install}`);
  process.exit(1);
}

const changed = (file) => (existsSync(join(ROOT, file)) ? statSync(join(ROOT, file)).mtimeMs : 0);

if (changed("node_modules/.package-lock.json") <= changed("package-lock.json")) run("npm ci");
if (process.argv[2]) installDebian(DEBIAN_PACKAGES[process.argv[2]]);
