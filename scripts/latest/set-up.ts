/** Makes the chroot of sid.ts. Each step does only what is missing, and can be interrupted and run again. */
import { execFileSync, spawnSync } from "node:child_process";
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, relative } from "node:path";
import { UserError } from "../../src/spec/user-error.js";
import { ADDED, SID } from "./sid.js";

const PACKAGES = [
  ...["gdb-multiarch", "qemu-system-riscv", "qemu-user", "opensbi"],
  ...["gcc-riscv64-unknown-elf", "picolibc-riscv64-unknown-elf", "g++-riscv64-linux-gnu", "libc6-dev-riscv64-cross"],
];
const TOOL = /^(gdb-multiarch$|qemu-(system-)?riscv|riscv64-)/;
const NODE_VERSION = 24;

export function setUp(): void {
  if (process.platform !== "linux") throw new UserError("Debian sid's tools need a Linux host.");
  if (!existsSync(join(SID, "usr/bin/apt-get"))) bootstrap();
  installPackages();
  if (!existsSync(join(SID, ADDED.enter))) writeScripts();
  make(ADDED.node, (folder) => {
    const node = `node-linux-${process.arch}@${NODE_VERSION}`;
    run("npm", ["install", "--prefix", join(SID, folder), "--no-audit", "--no-fund", node]);
  });
  unpack("kernel", (archives) => {
    const image = dependency("linux-image-riscv64", /linux-image-\S+(?=:riscv64)/);
    const names = [dependency(image, /linux-binary-\S+(?=:)/), dependency(image, /linux-modules-\S+(?=:)/)];
    const wanted = [...names, "busybox-static"].map((name) => `${name}:riscv64`);
    inChroot(["env", `--chdir=${archives}`, "apt-get", "-qq", "-oAPT::Sandbox::User=root", "download", ...wanted]);
  });
}

/** A root folder with these riscv64 packages of sid and all that they depend on, unpacked but not configured. */
export function debianRoot(...packages: string[]): string {
  return unpack(packages.join("+"), (archives) => {
    const settings = ["APT::Architecture=riscv64", "Dir::State::status=/dev/null", `Dir::Cache=${archives}`];
    const flags = [...settings, "Dir::Cache::archives=."].map((setting) => `-o${setting}`);
    inChroot(["apt-get", "-qq", ...flags, "install", "--download-only", "--no-install-recommends", ...packages]);
  });
}

function bootstrap(): void {
  if (existsSync(SID))
    throw new UserError(`${SID} is not a Debian chroot. Name one, or a folder that is not there yet.`);
  needRoot();
  run(process.execPath, [join(import.meta.dirname, "../install.js"), "latest"]);
  const unfinished = `${SID}.unfinished`;
  rmSync(unfinished, { recursive: true, force: true });
  mkdirSync(unfinished, { recursive: true });
  run("unshare", ["--mount", "debootstrap", "--variant=minbase", "sid", unfinished, mirror()]);
  // A mirror may lag behind the date that sid's index names.
  writeFileSync(join(unfinished, "etc/apt/apt.conf.d/99lagging-mirror"), 'Acquire::Check-Valid-Until "false";\n');
  copyFileSync("/etc/hosts", join(unfinished, "etc/hosts"));
  renameSync(unfinished, SID);
}

/** The host's own Debian mirror. */
function mirror(): string {
  const [address] = output("apt-get", ["indextargets", "--format", "$(REPO_URI)", "Label: Debian"]).split("\n");
  if (address) return address;
  throw new UserError("apt knows no Debian mirror here. Run apt-get update, or name a sid chroot in SHADOWHART_SID.");
}

function installPackages(): void {
  const query = [`--admindir=${SID}/var/lib/dpkg`, "--show", "--showformat=${db:Status-Status}\n", ...PACKAGES];
  const states = spawnSync("dpkg-query", query, { encoding: "utf8" }).stdout?.split("\n") ?? [];
  if (states.filter((state) => state === "installed").length === PACKAGES.length) return;
  inChroot(["dpkg", "--add-architecture", "riscv64"]);
  inChroot(["dpkg", "--configure", "--pending"]);
  inChroot(["apt-get", "-qq", "update"]);
  inChroot(["apt-get", "-qq", "install", "--no-install-recommends", ...PACKAGES]);
  inChroot(["apt-get", "clean"]);
  writeScripts();
}

/** They find the chroot from their own path, so that it may be moved. */
function writeScripts(): void {
  const write = (path: string, ...lines: string[]): void => {
    mkdirSync(dirname(join(SID, path)), { recursive: true });
    writeFileSync(join(SID, path), ["#!/bin/sh", ...lines, ""].join("\n"), { mode: 0o755 });
  };
  for (const name of readdirSync(join(SID, "usr/bin")).filter((name) => TOOL.test(name))) {
    write(`${ADDED.tools}/${name}`, `exec "\${0%/*}/${relative(ADDED.tools, ADDED.enter)}" /usr/bin/${name} "$@"`);
  }
  write(
    ADDED.enter,
    `usr="\${0%/*}/${relative(dirname(ADDED.enter), "/usr")}"`,
    '[ "$SHADOWHART_IN_SID" ] && exec "$@"',
    "[ -w /usr ] || as_root=--map-root-user",
    "export SHADOWHART_IN_SID=1",
    `exec unshare $as_root --mount sh -c 'mount -t overlay -o "lowerdir=$0:/usr" sid /usr && exec "$@"' "$usr" "$@"`,
  );
}

/** The dependency of a riscv64 package that matches. Those of the kernel have its version in them. */
function dependency(name: string, pattern: RegExp): string {
  needRoot();
  const dependencies = output("chroot", [SID, "apt-cache", "depends", `${name}:riscv64`]);
  const found = pattern.exec(dependencies.slice(dependencies.indexOf("\n")));
  if (found) return found[0];
  throw new UserError(`In sid, ${name} no longer depends on anything like ${pattern}.`);
}

/** Unpacks the packages that `download` leaves in the folder that it is given. */
function unpack(name: string, download: (archives: string) => void): string {
  return make(`${ADDED.riscv64}/${name}`, (folder) => {
    const archives = `${folder}/archives`;
    mkdirSync(join(SID, archives, "partial"), { recursive: true });
    download(archives);
    for (const file of readdirSync(join(SID, archives)).filter((file) => file.endsWith(".deb"))) {
      inChroot(["dpkg-deb", "--extract", `${archives}/${file}`, folder]);
    }
    rmSync(join(SID, archives), { recursive: true });
    // Debian's installer makes these links, and no program finds its loader without them.
    for (const link of ["bin", "lib", "sbin"].filter((link) => !existsSync(join(SID, folder, link)))) {
      symlinkSync(`usr/${link}`, join(SID, folder, link));
    }
  });
}

/** Makes a folder in the chroot whole or not at all, unless it is there. Gives the host's path of it. */
function make(path: string, fill: (unfinished: string) => void): string {
  const folder = join(SID, path);
  if (existsSync(folder)) return folder;
  needRoot();
  mkdirSync(dirname(folder), { recursive: true });
  const unfinished = mkdtempSync(`${folder}.unfinished-`);
  try {
    chmodSync(unfinished, 0o755);
    fill(`/${relative(SID, unfinished)}`);
    if (!existsSync(folder)) renameSync(unfinished, folder);
  } finally {
    rmSync(unfinished, { recursive: true, force: true });
  }
  return folder;
}

function needRoot(): void {
  if (process.getuid?.() === 0) return;
  throw new UserError(`Only root can set up Debian sid's tools in ${SID}. Run, once: sudo npm run set-up:latest`);
}

function inChroot(words: string[]): void {
  needRoot();
  const namespaces = ["--mount", "--pid", "--fork", "--kill-child", `--root=${SID}`, "--mount-proc"];
  run("unshare", [...namespaces, "env", "--unset=TMPDIR", "LC_ALL=C", "DEBIAN_FRONTEND=noninteractive", ...words]);
}

/** With all output on standard error, since the benchmark's standard output is its result. */
function run(program: string, args: string[]): void {
  const { status, error } = spawnSync(program, args, { stdio: ["ignore", 2, 2] });
  if (status !== 0) throw new UserError(`This failed: ${[program, ...args].join(" ")}\n${error?.message ?? ""}`.trim());
}

const output = (program: string, args: string[]): string => execFileSync(program, args, { encoding: "utf8" });
