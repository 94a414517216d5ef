/**
 * Where today's tools are. They live in a chroot of Debian sid, which set-up.ts makes, and they run with sid's /usr
 * laid over the host's, in a mount namespace of their own. So they see the host's files and the host's other programs
 * at the usual paths, and no mount outlasts them.
 */
import { existsSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { assetPath } from "../../targets/host/assets.js";

export const SID = resolve(process.env.SHADOWHART_SID || assetPath("build/sid"));

/** What set-up.ts adds to Debian's own files, as the chroot sees it. */
export const ADDED = {
  /** Runs its arguments with sid's /usr. */
  enter: "/opt/shadowhart/enter",
  /** For each of sid's cross tools, a script that enters and runs it. */
  tools: "/opt/shadowhart/bin",
  node: "/opt/shadowhart/node",
  /** Debian's riscv64 packages, unpacked. */
  riscv64: "/opt/shadowhart/riscv64",
};

/** The host's path of a file in the chroot. */
export function sidFile(path: string): string {
  const file = join(SID, path);
  if (existsSync(file)) return file;
  throw new Error(`${file} is missing. Run: npm run set-up:latest`);
}

/** A program that runs sid's `gdb-multiarch`, `qemu-…` or `riscv64-…` from anywhere. It becomes the tool's process. */
export const sidTool = (name: string): string => sidFile(`${ADDED.tools}/${name}`);

export const latestNode = (): string => sidFile(`${ADDED.node}/node_modules/node-linux-${process.arch}/bin/node`);

/** Such as `fw_dynamic.bin` or `fw_jump.elf`. */
export const openSbi = (name: string): string => sidFile(`/usr/lib/riscv64-linux-gnu/opensbi/generic/${name}`);

/** The loader and the libraries of what sid's `riscv64-linux-gnu-gcc` links. */
export const crossSysroot = (): string => sidFile("/usr/riscv64-linux-gnu");

/** Static, for riscv64. */
export const busybox = (): string => sidFile(`${ADDED.riscv64}/kernel/usr/bin/busybox`);

/** Debian's kernel: an uncompressed Image with an EFI stub. */
export const kernel = (): string => join(kernelFolder(), "vmlinuz");

/** The folder of the kernel and its modules. */
export function kernelFolder(): string {
  const versions = sidFile(`${ADDED.riscv64}/kernel/usr/lib/modules`);
  return join(versions, readdirSync(versions)[0]);
}
