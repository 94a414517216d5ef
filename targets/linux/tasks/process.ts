import type { Descriptors } from "../files/descriptors.js";
import type { AddressSpace } from "../memory/address-space.js";
import { type Action, SIG, type Signal } from "../signals/signal.js";
import type { Limits } from "./limits.js";
import type { Thread } from "./thread.js";
import type { SignalTimer } from "./timer.js";

/** What `execve` has left for /proc and for debuggers. */
export interface Image {
  readonly path: string;
  /** How far it is from where it was linked. */
  readonly bias: number;
  readonly arguments: Uint8Array;
  readonly environment: Uint8Array;
  readonly auxv: Uint8Array;
  /** The dynamic loader's path. */
  readonly loader: string | undefined;
}

/** What a process gets from its parent. */
export interface Inheritance {
  readonly space: AddressSpace;
  readonly image: Image;
  readonly descriptors: Descriptors;
  readonly place: { folder: string; umask: number };
  readonly actions: Map<number, Action>;
  readonly limits: Limits;
  readonly group: number;
  readonly session: number;
}

export class Process implements Inheritance {
  space: AddressSpace;
  image: Image;
  descriptors: Descriptors;
  readonly place: Inheritance["place"];
  actions: Map<number, Action>;
  readonly limits: Limits;
  group: number;
  session: number;

  /** The main thread is the first, as long as it lives. */
  threads: Thread[] = [];
  children: Process[] = [];
  pending: Signal[] = [];
  /** Those of `timer_create` by their ids, and those of `setitimer` by their names. */
  readonly timers = new Map<number | string, SignalTimer>();
  exitSignal: number = SIG.CHLD;
  /** The signal that it gets when its parent ends. */
  deathSignal = 0;
  stopped = false;
  /** A status that `wait` has yet to report. */
  news: number | undefined;
  /** Its parent waits in `vfork`. */
  borrowsSpace = false;
  cpuTicks = 0;
  childTicks = 0;
  /** The values that `prctl` and its like keep, and that change nothing here. */
  settings: Readonly<Record<string, number>> = {};

  constructor(
    readonly pid: number,
    /** Part of its `satp`, which is thus its own, even while it borrows its parent's memory. */
    public asid: number,
    public parent: Process | undefined,
    inheritance: Inheritance,
  ) {
    ({ space: this.space, image: this.image, descriptors: this.descriptors, place: this.place } = inheritance);
    ({ actions: this.actions, limits: this.limits, group: this.group, session: this.session } = inheritance);
  }

  get alive(): boolean {
    return this.threads.length > 0;
  }
}
