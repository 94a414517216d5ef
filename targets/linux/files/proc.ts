import { fail } from "../../../src/host/errno.js";
import { S } from "../../../src/host/status.js";
import { TIMEBASE } from "../../../src/memory/clock.js";
import { PAGE_SIZE } from "../../../src/spec/bits.js";
import { userTicks } from "../abi/time.js";
import { userExtensions } from "../calls/hwprobe.js";
import { SYSTEM } from "../calls/system.js";
import type { Kernel } from "../kernel.js";
import { PROT, type Region } from "../memory/regions.js";
import { maskOf, SIG_DFL, SIG_IGN } from "../signals/signal.js";
import type { Process } from "../tasks/process.js";
import type { Thread } from "../tasks/thread.js";
import { folder, link, type Node, OwnFile, text } from "./nodes.js";
import type { Status } from "./open-file.js";

const KIB_PER_PAGE = PAGE_SIZE / 1024;
const STAT_FIELDS = 52;
/** The column of a mapping's name. */
const MAPS_WIDTH = 73;
const MOUNTS = "rootfs / rootfs ro 0 0\nproc /proc proc rw 0 0\ndev /dev devtmpfs rw 0 0\ntmp /tmp tmpfs rw 0 0\n";

const lines = (fields: Record<string, string | number>, separator = ":\t"): string =>
  Object.entries(fields)
    .map(([name, value]) => `${name}${separator}${value}\n`)
    .join("");

export function procFolder(kernel: Kernel, asker: Thread): Node {
  const { frames, processes } = kernel;
  const { pid } = asker.process;
  const kib = (pages: number): string => `${pages * KIB_PER_PAGE} kB`;
  const isa = (): string =>
    `rv64${userExtensions(kernel)
      .map((name) => (name.length > 1 ? `_${name}` : name))
      .join("")}`;
  const live = [...processes.values()].filter(({ alive }) => alive);
  return folder({
    ...Object.fromEntries(live.map((process) => [process.pid, () => taskFolder(kernel, process.threads[0])])),
    self: link(`${pid}`),
    "thread-self": link(`${pid}/task/${asker.tid}`),
    cpuinfo: text(() => `${lines({ processor: 0, hart: 0, isa: isa(), mmu: "sv39" }, "\t: ")}\n`),
    meminfo: text(() => {
      const free = kib(frames.available);
      return lines({
        MemTotal: kib(frames.total),
        MemFree: free,
        MemAvailable: free,
        SwapTotal: kib(0),
        SwapFree: kib(0),
      });
    }),
    mounts: text(() => MOUNTS),
    stat: text(() =>
      lines({ cpu: " 0 0 0 0 0 0 0", cpu0: "0 0 0 0 0 0 0", btime: Math.floor(kernel.state.bootTime) }, " "),
    ),
    uptime: text(() => `${(kernel.now / TIMEBASE).toFixed(2)} 0.00\n`),
    version: text(() => `${SYSTEM.name} version ${SYSTEM.release} ${SYSTEM.version}\n`),
  });
}

function taskFolder(kernel: Kernel, thread: Thread): Node {
  const { process } = thread;
  const { image, space, descriptors, place } = process;
  const descriptor = (fd: number) => (): Node => {
    const { file } = descriptors.at(fd);
    return { kind: "link", target: file.describe(), file };
  };
  return folder({
    auxv: text(() => image.auxv),
    cmdline: text(() => image.arguments),
    comm: text(() => `${thread.name}\n`),
    cwd: link(place.folder),
    environ: text(() => image.environment),
    exe: link(image.path),
    fd: () => folder(Object.fromEntries(descriptors.numbers.map((fd) => [fd, descriptor(fd)]))),
    maps: text(() => space.regions.all.map(describeRegion).join("")),
    mem: () => ({
      ...{ kind: "special", mode: S.IFREG | 0o600 },
      open: (flags, status) => new MemoryFile(kernel, flags, process, status),
    }),
    mounts: text(() => MOUNTS),
    root: link("/"),
    stat: text(() => describeStat(kernel, thread)),
    statm: text(() => `${mappedPages(process)} ${space.residentPages} 0 0 0 0 0\n`),
    status: text(() => describeStatus(kernel, thread)),
    task: () => folder(Object.fromEntries(process.threads.map((task) => [task.tid, () => taskFolder(kernel, task)]))),
  });
}

function describeRegion({ start, end, prot, shared, offset, backing, name }: Region): string {
  const hex = (value: number): string => value.toString(16).padStart(8, "0");
  const rights = Object.values(PROT)
    .slice(1)
    .map((bit, i) => (prot & bit ? "rwx"[i] : "-"));
  const line = `${hex(start)}-${hex(end)} ${rights.join("")}${shared ? "s" : "p"} ${hex(backing ? offset : 0)} 00:00 0 `;
  return `${name ? line.padEnd(MAPS_WIDTH) + name : line}\n`;
}

export function mappedPages({ space }: Process): number {
  return space.regions.all.reduce((sum, { start, end }) => sum + (end - start) / PAGE_SIZE, 0);
}

function stateOf(kernel: Kernel, thread: Thread): string {
  return thread.process.stopped ? "T (stopped)" : kernel.scheduler.canRun(thread) ? "R (running)" : "S (sleeping)";
}

function describeStat(kernel: Kernel, thread: Thread): string {
  const { parent, group, session, cpuTicks, childTicks, threads, space } = thread.process;
  const fields = [
    ...[
      thread.tid,
      `(${thread.name})`,
      stateOf(kernel, thread)[0],
      parent?.pid ?? 1,
      group,
      session,
      0,
      -1,
      0,
      0,
      0,
      0,
      0,
    ],
    ...[userTicks(cpuTicks), 0, userTicks(childTicks), 0, 20, 0, threads.length, 0, 0],
    ...[mappedPages(thread.process) * PAGE_SIZE, space.residentPages],
  ];
  return `${Array.from({ length: STAT_FIELDS }, (_, i) => fields[i] ?? 0).join(" ")}\n`;
}

function describeStatus(kernel: Kernel, thread: Thread): string {
  const { process } = thread;
  const hex = (mask: bigint): string => mask.toString(16).padStart(16, "0");
  const signals = (test: (handler: bigint) => boolean): string =>
    hex(maskOf(...[...process.actions].filter(([, { handler }]) => test(handler)).map(([number]) => number)));
  const kib = (pages: number): string => `${String(pages * KIB_PER_PAGE).padStart(8)} kB`;
  const ids = (id: number): string => Array<number>(4).fill(id).join("\t");
  return lines({
    Name: thread.name,
    Umask: process.place.umask.toString(8).padStart(4, "0"),
    State: stateOf(kernel, thread),
    Tgid: process.pid,
    Pid: thread.tid,
    PPid: process.parent?.pid ?? 1,
    TracerPid: 0,
    Uid: ids(kernel.user.uid),
    Gid: ids(kernel.user.gid),
    VmSize: kib(mappedPages(process)),
    VmRSS: kib(process.space.residentPages),
    Threads: process.threads.length,
    SigPnd: hex(maskOf(...thread.pending.map(({ number }) => number))),
    ShdPnd: hex(maskOf(...process.pending.map(({ number }) => number))),
    SigBlk: hex(thread.mask),
    SigIgn: signals((handler) => handler === SIG_IGN),
    SigCgt: signals((handler) => handler !== SIG_IGN && handler !== SIG_DFL),
  });
}

/** It reaches memory as a debugger does, shadow stacks included. */
class MemoryFile extends OwnFile {
  constructor(
    kernel: Kernel,
    flags: number,
    private readonly process: Process,
    status: Status,
  ) {
    super(kernel, flags, `/proc/${process.pid}/mem`, status);
  }

  readAt(position: number, length: number): Uint8Array {
    if (!this.process.alive) return new Uint8Array();
    const { space } = this.process;
    const bytes = this.kernel.ask(() => space.peek(position, length));
    return bytes.length > 0 ? bytes : fail("EIO");
  }

  writeAt(position: number, bytes: Uint8Array): number {
    const done = this.process.alive ? this.process.space.poke(position, bytes) : 0;
    return done === bytes.length ? position + done : fail("EIO");
  }
}
