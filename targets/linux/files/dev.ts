import { fail } from "../../../src/host/errno.js";
import { S } from "../../../src/host/status.js";
import type { Kernel } from "../kernel.js";
import { MOST_RANDOM_BYTES } from "../random.js";
import { folder, link, type Node, OwnFile } from "./nodes.js";
import { O } from "./open-file.js";
import { ConsoleFile, STREAM, terminalStatus } from "./terminal.js";

/** With their device numbers. */
const DEVICES = { null: 0x103, zero: 0x105, full: 0x107, random: 0x108, urandom: 0x109 } as const;
const TTY = 0x500;

export class Device extends OwnFile {
  get isZero(): boolean {
    return this.path === "/dev/zero";
  }

  readAt(_position: number, length: number): Uint8Array {
    if (this.path.endsWith("random")) return this.kernel.random(Math.min(length, MOST_RANDOM_BYTES));
    return new Uint8Array(this.path === "/dev/null" ? 0 : length);
  }

  writeAt(position: number): number {
    return this.path === "/dev/full" ? fail("ENOSPC") : position;
  }
}

export function devFolder(kernel: Kernel): Node {
  const device = (name: string, rdev: number) => (): Node => ({
    ...{ kind: "special", mode: S.IFCHR | 0o666, rdev },
    open: (flags, status) => new Device(kernel, flags, `/dev/${name}`, status),
  });
  const terminal = (rdev?: number) => (): Node => ({
    ...{ kind: "special", mode: S.IFCHR | 0o666, rdev },
    open(flags) {
      const stream = (flags & O.ACCMODE) === O.WRONLY ? kernel.terminals.lastIndexOf(true) : STREAM.input;
      return kernel.terminals[stream] ? new ConsoleFile(kernel, stream) : fail("ENXIO");
    },
  });
  return folder({
    ...Object.fromEntries(Object.entries(DEVICES).map(([name, rdev]) => [name, device(name, rdev)])),
    tty: terminal(TTY),
    pts: () => folder(kernel.terminals.includes(true) ? { 0: terminal(terminalStatus(kernel).rdev) } : {}),
    shm: () => ({ kind: "mount" }),
    fd: link("/proc/self/fd"),
    stdin: link("/proc/self/fd/0"),
    stdout: link("/proc/self/fd/1"),
    stderr: link("/proc/self/fd/2"),
  });
}
