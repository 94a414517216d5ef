/** Linux's error numbers, which are what a guest sees on every host. */
// prettier-ignore
export const ERRNO = {
  EPERM: 1, ENOENT: 2, ESRCH: 3, EINTR: 4, EIO: 5, ENXIO: 6, E2BIG: 7, ENOEXEC: 8, EBADF: 9, ECHILD: 10, EAGAIN: 11,
  ENOMEM: 12, EACCES: 13, EFAULT: 14, EBUSY: 16, EEXIST: 17, EXDEV: 18, ENODEV: 19, ENOTDIR: 20, EISDIR: 21, EINVAL: 22,
  ENFILE: 23, EMFILE: 24, ENOTTY: 25, ETXTBSY: 26, EFBIG: 27, ENOSPC: 28, ESPIPE: 29, EROFS: 30, EMLINK: 31, EPIPE: 32,
  EDOM: 33, ERANGE: 34, EDEADLK: 35, ENAMETOOLONG: 36, ENOLCK: 37, ENOSYS: 38, ENOTEMPTY: 39, ELOOP: 40, ENODATA: 61,
  ETIME: 62, EPROTO: 71, EOVERFLOW: 75, ELIBBAD: 80, EILSEQ: 84, ENOTSOCK: 88, EMSGSIZE: 90, EPROTONOSUPPORT: 93,
  EOPNOTSUPP: 95, EAFNOSUPPORT: 97, ENETUNREACH: 101, ENOBUFS: 105, ENOTCONN: 107, ETIMEDOUT: 110, ECONNREFUSED: 111,
  ESTALE: 116, EDQUOT: 122, ECANCELED: 125,
} as const;

export type ErrorCode = keyof typeof ERRNO;

/** An operation that fails, as the guest learns of it. It is no `Error`, as a stack trace would only cost time. */
export class Failure {
  constructor(readonly code: ErrorCode) {}

  get errno(): number {
    return ERRNO[this.code];
  }
}

export function fail(code: ErrorCode): never {
  throw new Failure(code);
}

/** Of a `Failure` or of an error from Node. Names are the same on all hosts, though numbers are not. */
export function codeOf(error: unknown): ErrorCode {
  const { code = "" } = error as { code?: string };
  if (code === "ENOTSUP") return "EOPNOTSUPP";
  if (code === "ERR_OUT_OF_RANGE") return "EINVAL";
  return Object.hasOwn(ERRNO, code) ? (code as ErrorCode) : "EIO";
}

/** Asks the host through a journal. A failure is recorded as well, and is thrown as a `Failure` in every replay. */
export function askHost<Answer>(journal: { ask<Any>(question: () => Any): Any }, question: () => Answer): Answer {
  const outcome = journal.ask(() => {
    try {
      return { answer: question() };
    } catch (error) {
      return { code: codeOf(error) };
    }
  });
  return outcome.code === undefined ? outcome.answer : fail(outcome.code);
}
