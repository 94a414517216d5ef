// Debian's own programs, and glibc 2.43, beside qemu-riscv64 11. Then the checks of the calls, on Debian's kernel.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { initramfs } from "../../scripts/latest/initramfs.js";
import { debianRoot } from "../../scripts/latest/set-up.js";
import { busybox, crossSysroot, kernel, openSbi, sidTool } from "../../scripts/latest/sid.js";
import { runCli, scratchDir, start } from "../support/cli.js";
import { writeScratch } from "../support/files.js";
import { lazy } from "../support/guests.js";
import { buildProgram, CHECKS } from "../targets/linux/build.js";

const LONG = 600_000;
const root = lazy(() => debianRoot("coreutils", "lua5.4", "sqlite3", "python3"));
const inRoot = (name: string) => join(root(), "usr/bin", name);

/** Runs a command in an empty folder under both, which must agree. Gives its output. */
async function compare(command: string[], input = "") {
  const variables = { HOME: "/nowhere", LC_ALL: "C", TZ: "UTC" };
  const flags = Object.entries(variables).flatMap(([name, value]) => ["--env", `${name}=${value}`]);
  const options = () => ({ cwd: scratchDir(), input, timeout: LONG });
  const theirs = await start(sidTool("qemu-riscv64"), ["-L", root(), ...command], { ...options(), env: variables })
    .exited;
  const ours = await runCli(["run", "--sysroot", root(), ...flags, "--", ...command], options());
  expect(ours).toEqual(theirs);
  return ours;
}

const SCRIPT = `
  seq 1 3000 | sort -rn | awk '{ sum += $1 } END { print sum }'
  yes | head -n 2
  mkdir -p a/b && echo text > a/b/c && ln -s b/c a/link && find a | gzip | gunzip | sort
  cat a/link - <<END | tr a-z A-Z | tee copy | wc -c
$(echo inner | sed s/n/m/)
END
  mkfifo fifo; (echo through > fifo &); cat fifo
  trap 'echo caught' USR1; kill -USR1 $$
  (exit 3) & wait $!; echo $?
  dd if=/dev/zero bs=1k count=300 2>/dev/null | md5sum
  find . -type f | sort | xargs cat; rm -r a copy fifo; ls
  exit 9`;

// QEMU starts the host's programs where a script names one, so the script's peer is the kernel.
test(
  "busybox runs a script, and the checks of the calls pass, as on Debian's kernel",
  async () => {
    const checks = [...CHECKS, "cfi.c"];
    const files = Object.fromEntries(
      checks.map((name) => [`/checks/${name}`, readFileSync(buildProgram(name, "-static"))]),
    );
    const script = `mkdir /tmp/a; cd /tmp/a; echo BEGIN; sh /script; echo "status $?"; for c in /checks/*; do $c; done; echo END`;
    const initrd = writeScratch("initrd", initramfs({ script, files: { ...files, "/script": SCRIPT } }));
    const machine = ["-M", "virt", "-m", "1G", "-cpu", "rv64,zicfiss=on,zicfilp=on,zimop=on,zcmop=on", "-nographic"];
    const boot = [
      "-bios",
      openSbi("fw_dynamic.bin"),
      "-kernel",
      kernel(),
      "-initrd",
      initrd,
      "-append",
      "console=ttyS0 loglevel=1",
    ];
    const real = await start(sidTool("qemu-system-riscv64"), [...machine, ...boot], { timeout: LONG }).exited;
    const [, output] = /BEGIN\n([^]*)END\n/.exec(real.stdout.replaceAll("\r", ""))!;

    const { status, stdout, stderr } = await runCli(["run", "--", busybox(), "sh", "-c", SCRIPT], {
      cwd: scratchDir(),
    });
    expect(output).toBe(`${stdout}status ${status}\n${"done\n".repeat(checks.length)}`);
    expect({ status, stderr }).toEqual({ status: 9, stderr: "" });
  },
  LONG,
);

test.each([...CHECKS, "cfi.c"])(
  "%s passes with glibc 2.43",
  async (name) => {
    const result = await runCli(["run", "--sysroot", crossSysroot(), buildProgram(name)], { cwd: scratchDir() });
    expect(result).toMatchObject({ status: 0, stdout: "done\n" });
  },
  LONG,
);

const NUMBERS = Array.from({ length: 20_000 }, (_, i) => `${(i * 7919) % 10_007}\n`).join("");

test.each([
  ["sort -n -u -S 64K --parallel=2 -T .", 0],
  ["sha256sum", 0],
  ["wc", 0],
  ["tac", 0],
  ["od -A x -t x2 -N 4000", 0],
  ["factor 18446744073709551557 1234567890123456789", 0],
  ["date -d @1000000000", 0],
  ["printf %.20f\\n 0.1", 0],
  ["mkdir -pv a/b/c", 0],
  ["split -l 9000 --verbose", 0],
  ["stat -L -c %F,%t,%T /dev/null /dev/zero", 0],
  ["cp -v /dev/null made", 0],
  ["ls -a", 0],
  ["uname -sm", 0],
  ["cat missing", 1],
])(
  "coreutils: %s",
  async (line, status) => {
    const [name, ...args] = line.split(" ");
    expect((await compare([inRoot(name), ...args], NUMBERS)).status).toBe(status);
  },
  LONG,
);

test(
  "lua5.4",
  async () => {
    const script = `
    local squares = {}
    for n in coroutine.wrap(function() for i = 1, 50000 do coroutine.yield(i) end end) do squares[n] = n * n % 1009 end
    table.sort(squares)
    print(#table.concat(squares), pcall(error, "deep"), ("%.17g"):format(math.sin(1)))
    local file = io.open("file", "w+"); file:write("one\\ntwo\\n"); file:seek("set", 4); print(file:read("l"))
    io.stderr:write(os.date("%F", 86400), "\\n"); os.exit(5)`;
    expect(await compare([inRoot("lua5.4"), "-"], script)).toMatchObject({ status: 5, stderr: "1970-01-02\n" });
  },
  LONG,
);

test(
  "sqlite3",
  async () => {
    const script = `
    pragma journal_mode = wal; pragma mmap_size = 1000000;
    create table t as with recursive n(i) as (select 1 union all select i + 1 from n where i < 5000) select i, hex(i * i) as h from n;
    create index by_h on t(h);
    begin; delete from t where i % 2; rollback;
    vacuum;
.open file.db
    select count(*), sum(i), max(h) from t; pragma integrity_check;`;
    const { stdout } = await compare([inRoot("sqlite3"), "-init", "/dev/null", "file.db"], script);
    expect(stdout).toMatch(/5000\|12502500\|\w+\nok\n/);
  },
  LONG,
);

test(
  "python3",
  async () => {
    const script = `
import hashlib, mmap, os, select, signal, threading, time, zlib
sums = []
threads = [threading.Thread(target=lambda n=n: sums.append(sum(range(n * 20000)))) for n in range(4)]
[thread.start() for thread in threads]; [thread.join() for thread in threads]
print(sorted(sums), hashlib.sha256(zlib.decompress(zlib.compress(b"a" * 99999))).hexdigest(), 2 ** 300, flush=True)
shared, (r, w) = mmap.mmap(-1, 5), os.pipe()
if os.fork() == 0: shared[:] = b"child"; os.write(w, b"x"); os._exit(3)
print(select.select([r], [], [])[0] == [r], shared[:], os.wait()[1])
signal.signal(signal.SIGALRM, signal.default_int_handler); signal.setitimer(signal.ITIMER_REAL, 0.05)
try: time.sleep(99)
except KeyboardInterrupt: raise SystemExit(4)`;
    expect(await compare([inRoot("python3"), "-B", "-"], script)).toMatchObject({
      status: 4,
      stdout: expect.stringContaining("True b'child' 768"),
    });
  },
  LONG,
);
