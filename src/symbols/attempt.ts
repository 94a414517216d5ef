/**
 * Names and lines are a courtesy, and come from files that may be damaged in any way, or gone. So whatever goes wrong in
 * reading them costs only the answer.
 */
export function attempt<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Attempts `read` when it is first called, and keeps the result. */
export function lazily<Result>(read: () => Result): () => Result | undefined {
  let kept: { result: Result | undefined } | undefined;
  return () => (kept ??= { result: attempt(read) }).result;
}
