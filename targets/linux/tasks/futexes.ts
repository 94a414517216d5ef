import { INT, struct } from "../abi/struct.js";
import { failureOf } from "../failures.js";
import type { Kernel } from "../kernel.js";
import type { AddressSpace } from "../memory/address-space.js";
import { UserMemory } from "../memory/user-memory.js";
import type { FutexKey, Thread, Wait } from "./thread.js";

/** The word of a robust or priority-inheriting futex. */
export const FUTEX_WORD = { WAITERS: 1 << 31, OWNER_DIED: 1 << 30, TID: (1 << 30) - 1 } as const;
export const ANY_BITS = -1;

export const ROBUST_HEAD = struct({ next: "u64", futexOffset: "i64", pending: "u64" });
const ROBUST_ENTRY = struct({ next: "u64" });
const LONGEST_ROBUST_LIST = 2048;

export function futexAt(space: AddressSpace, address: number): FutexKey {
  const region = space.regions.at(address);
  return region?.shared && region.backing
    ? { owner: region.backing, offset: region.offset + address - region.start }
    : { owner: space, offset: address };
}

/** Those who wait on a futex, in the order in which they came. */
export function waitersOn(kernel: Kernel, { owner, offset }: FutexKey, bitset = ANY_BITS): Wait[] {
  const waiters = [];
  for (const { wait } of kernel.scheduler.threads) {
    const futex = wait?.futex;
    if (futex?.owner === owner && futex.offset === offset && futex.bitset & bitset && !wait?.woken)
      waiters.push(wait as Wait);
  }
  return waiters.sort((a, b) => (a.futex?.order ?? 0) - (b.futex?.order ?? 0));
}

export function wakeFutex(kernel: Kernel, key: FutexKey, most: number, bitset = ANY_BITS): number {
  const woken = waitersOn(kernel, key, bitset).slice(0, most);
  for (const wait of woken) wait.woken = true;
  return woken.length;
}

/** Tells those who wait for a thread, or for a robust mutex that it holds, that it has gone. Bad pointers are ignored. */
export function abandonFutexes(kernel: Kernel, thread: Thread): void {
  const { space } = thread.process;
  const memory = new UserMemory(kernel, space);
  const announce = (address: number, value: number): void => {
    memory.write(address, INT.encode({ value }));
    wakeFutex(kernel, futexAt(space, address), 1);
  };
  failureOf(() => {
    if (thread.robustList === 0) return;
    const { next, futexOffset, pending } = memory.get(ROBUST_HEAD, thread.robustList);
    // The low bit of a link marks a mutex that inherits priority.
    const even = (link: number): number => link - (link % 2);
    const entries = pending ? [even(pending)] : [];
    for (let at = even(next); at !== thread.robustList && entries.length < LONGEST_ROBUST_LIST;) {
      entries.push(at);
      at = even(memory.get(ROBUST_ENTRY, at).next);
    }
    for (const entry of entries) {
      const { value } = memory.get(INT, entry + futexOffset);
      if ((value & FUTEX_WORD.TID) !== thread.tid) continue;
      announce(entry + futexOffset, (value & FUTEX_WORD.WAITERS) | FUTEX_WORD.OWNER_DIED);
    }
  });
  failureOf(() => void (thread.clearTid && announce(thread.clearTid, 0)));
  thread.robustList = thread.clearTid = 0;
}
