/**
 * A disk is too large to save, so its contents stay with the host and are reached through the journal. A replay then
 * never touches them, and they stay as they are at the latest step. They must go back only when the past is changed.
 *
 * For that, each write leaves a change, which holds the bytes that it replaced and leads to the next change. The saved
 * state is just the last change so far, and all that follows it can be undone. A change is also the journal's answer to
 * its write: so it counts against history's budget, and is freed when history forgets that step.
 */
import { askHost, codeOf, Failure } from "../../host/errno.js";
import type { Machine } from "../../machine/machine.js";
import { NO_JOURNAL } from "../../machine/outside.js";
import type { Stateful } from "../../memory/device.js";
import { Image, type Medium } from "./image.js";
import { Overlay } from "./overlay.js";

/** Whether writes stay in memory, reach the file, or are refused. */
export type DiskMode = "memory" | "write" | "read-only";

class Change {
  /** Private in earnest, so that a saved state looks the same whatever happens after it. */
  #next: Change | undefined;

  /** A number stands for so many zeros. */
  constructor(
    readonly position: number,
    readonly replaced: Uint8Array | number,
  ) {}

  append(next: Change): Change {
    return (this.#next = next);
  }

  /** Undoes those that follow, the latest first. */
  undoLater(medium: Medium): void {
    const later: Change[] = [];
    for (let change = this.#next; change; change = change.#next) later.push(change);
    for (const { position, replaced } of later.reverse()) {
      medium.write(position, typeof replaced === "number" ? new Uint8Array(replaced) : replaced);
    }
    this.#next = undefined;
  }
}

/** A raw image, as the guest has it at the current step. What the host cannot do is thrown as a `Failure`. */
export class Disk implements Stateful<Change> {
  readonly size: number;
  readonly readOnly: boolean;
  private readonly image: Image;
  private readonly medium: Medium;
  private last = new Change(0, 0);

  /** `onError` hears why the host has failed. */
  constructor(
    private readonly machine: Machine,
    private readonly path: string,
    private readonly mode: DiskMode,
    private readonly onError: (message: string) => void = () => undefined,
  ) {
    this.image = new Image(path, mode === "write");
    this.medium = mode === "write" ? this.image : new Overlay(this.image);
    this.size = this.image.size;
    this.readOnly = mode === "read-only";
    machine.attach(this);
  }

  read(position: number, length: number): Uint8Array {
    return this.ask(() => this.medium.read(position, length));
  }

  write(position: number, bytes: Uint8Array): void {
    // With no history, nothing will be undone.
    if (this.machine.journal !== NO_JOURNAL) {
      this.last = this.ask(() =>
        this.last.append(new Change(position, packed(this.medium.read(position, bytes.length)))),
      );
    }
    this.ask(() => this.medium.write(position, bytes));
  }

  flush(): void {
    this.ask(() => this.medium.flush());
  }

  close(): void {
    this.image.close();
  }

  /** A disk keeps its contents through a reset. */
  reset(): void {}

  save(): Change {
    return this.last;
  }

  restore(last: Change): void {
    this.last = last;
  }

  dropFuture(): void {
    try {
      this.last.undoLater(this.medium);
    } catch (error) {
      this.report(error);
    }
  }

  private ask<Answer>(question: () => Answer): Answer {
    return askHost(this.machine.journal, () => {
      try {
        this.last.undoLater(this.medium);
        return question();
      } catch (error) {
        this.report(error);
        throw error;
      }
    });
  }

  private report(error: unknown): void {
    const isFull = error instanceof Failure && this.mode === "memory";
    const reason = isFull ? "2 GiB of writes are in memory, which is the most. Use ,write" : codeOf(error);
    this.onError(`The disk ${this.path} has failed: ${reason}.`);
  }
}

function packed(bytes: Uint8Array): Uint8Array | number {
  const isZero = bytes[0] === 0 && Buffer.compare(bytes.subarray(1), bytes.subarray(0, -1)) === 0;
  return isZero ? bytes.length : bytes;
}
