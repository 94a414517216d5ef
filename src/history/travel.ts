/**
 * A move through time that may take long. Each `next()` does a few milliseconds of it, and `return()` gives it up,
 * leaving the machine at a recorded step.
 */
export type Travel<Result = void> = Generator<void, Result, void>;

export function finish<Result>(travel: Travel<Result>): Result {
  for (;;) {
    const slice = travel.next();
    if (slice.done) return slice.value;
  }
}
