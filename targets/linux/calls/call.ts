import { fail } from "../../../src/host/errno.js";
import { ticksOf, TIME } from "../abi/time.js";
import { O, type OpenFile } from "../files/open-file.js";
import type { Kernel } from "../kernel.js";
import { UserMemory, type Write } from "../memory/user-memory.js";
import { isSignalled } from "../signals/sending.js";
import type { Process } from "../tasks/process.js";
import type { Blocker, Thread, Wait } from "../tasks/thread.js";

export const ECALL_SIZE = 4n;

/** Thrown by a call that must wait. */
export const BLOCKED = Symbol("blocked");
/** Returned by a call that has set the thread's registers itself, or has ended it. */
export const NO_RETURN = Symbol("no return");

/** The letters of a signature, and what a handler gets for each. */
interface Kinds {
  /** An `int`. */
  i: number;
  /** An `unsigned int`. */
  u: number;
  /** A `long`. */
  l: number;
  /** A pointer or a size. A wild one loses its low bits, and is still wild. */
  p: number;
  /** All 64 bits. */
  x: bigint;
  /** A path. */
  s: string;
}
export type Kind = keyof Kinds;

type Arguments<Signature> = Signature extends `${infer First extends Kind}${infer Rest}`
  ? [Kinds[First], ...Arguments<Rest>]
  : [];

/** Nothing is 0. */
// eslint-disable-next-line @typescript-eslint/no-invalid-void-type
export type Result = number | bigint | void | typeof NO_RETURN;

export interface SystemCall {
  readonly signature: string;
  run(call: Call, ...values: Kinds[Kind][]): Result;
}

/** Some calls, by their names in Linux. */
export type Family = Readonly<Record<string, SystemCall>>;

export function syscall<Signature extends string>(
  signature: Signature,
  run: (call: Call, ...values: Arguments<Signature>) => Result,
): SystemCall {
  return { signature, run: run as SystemCall["run"] };
}

/** One attempt at a system call. A handler returns its result, or throws a `Failure`, or blocks. */
export class Call {
  readonly process: Process;
  readonly memory: UserMemory;
  readonly writes: Write[] = [];
  /** What the last attempt waited for, unless this is the first. */
  readonly before: Wait | undefined;

  constructor(
    readonly kernel: Kernel,
    readonly thread: Thread,
    readonly name: string,
  ) {
    this.process = thread.process;
    this.memory = new UserMemory(kernel, this.process.space, this.writes);
    this.before = kernel.scheduler.waitOf(thread);
    thread.wait = undefined;
  }

  file(fd: number): OpenFile {
    return this.process.descriptors.at(fd).file;
  }

  /** Makes a file and gives it the lowest free descriptor. Of `flags`, only `O.CLOEXEC` counts. */
  install(flags: number, make: () => OpenFile): number {
    const { process } = this;
    const fd = process.descriptors.vacancy(process);
    return process.descriptors.set(process, fd, make(), (flags & O.CLOEXEC) !== 0);
  }

  /** Reads a `timespec` or a `timeval`. */
  ticksAt(address: number, unit: number): number {
    return ticksOf(this.memory.get(TIME, address), unit);
  }

  /** The end of a wait of `ticks`, counted from the first attempt. */
  deadlineAfter(ticks: number): number {
    return this.before?.deadline ?? this.kernel.now + ticks;
  }

  /** A signal would end a wait at once. */
  get isInterrupted(): boolean {
    return isSignalled(this.thread, {});
  }

  block(blocker: Blocker): never {
    const { thread, name, kernel } = this;
    thread.wait = { ...blocker, name, pc: kernel.hart.pc, woken: false, interrupted: isSignalled(thread, blocker) };
    throw BLOCKED;
  }

  /** Waits until a file has one of `events`, unless it must not block. */
  awaitFile(file: OpenFile, events: number, nonblocking: boolean, progress?: number): never {
    if (nonblocking || file.flags & O.NONBLOCK) fail("EAGAIN");
    this.block({ files: [{ file, events }], progress });
  }
}

/** Fails if `flags` has any bit but those `known`. */
export function checkFlags(flags: number, known: number): void {
  if (flags & ~known) fail("EINVAL");
}
