/** Resource limits. Those that have no name here are kept, and limit nothing. */
export const RLIMIT = { STACK: 3, CORE: 4, NPROC: 6, NOFILE: 7, AS: 9, SIGPENDING: 11 } as const;
const RESOURCES = 16;

/** RLIM_INFINITY, as a number. */
export const UNLIMITED = 2 ** 64;

export const MOST_THREADS = 1024;
export const MOST_DESCRIPTORS = 65_536;
export const MOST_QUEUED_SIGNALS = 4096;
export const LARGEST_STACK = 2 ** 30;

export type Limits = { readonly soft: number; readonly hard: number }[];

const AT_FIRST: Record<number, [soft: number, hard: number] | undefined> = {
  [RLIMIT.STACK]: [8 * 2 ** 20, UNLIMITED],
  [RLIMIT.CORE]: [0, UNLIMITED],
  [RLIMIT.NPROC]: [MOST_THREADS, MOST_THREADS],
  [RLIMIT.NOFILE]: [1024, MOST_DESCRIPTORS],
  [RLIMIT.SIGPENDING]: [MOST_QUEUED_SIGNALS, MOST_QUEUED_SIGNALS],
};

export function firstLimits(): Limits {
  return Array.from({ length: RESOURCES }, (_, resource) => {
    const [soft, hard] = AT_FIRST[resource] ?? [UNLIMITED, UNLIMITED];
    return Object.freeze({ soft, hard });
  });
}

export function stackSize(limits: Limits): number {
  return Math.min(limits[RLIMIT.STACK].soft, LARGEST_STACK);
}
