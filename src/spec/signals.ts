/** Linux's signals on RISC-V, from number 1 on. Other systems number them differently, or lack some. */
// prettier-ignore
export const SIGNAL_NAMES: readonly string[] = [
  "SIGHUP", "SIGINT", "SIGQUIT", "SIGILL", "SIGTRAP", "SIGABRT", "SIGBUS", "SIGFPE", "SIGKILL", "SIGUSR1", "SIGSEGV",
  "SIGUSR2", "SIGPIPE", "SIGALRM", "SIGTERM", "SIGSTKFLT", "SIGCHLD", "SIGCONT", "SIGSTOP", "SIGTSTP", "SIGTTIN",
  "SIGTTOU", "SIGURG", "SIGXCPU", "SIGXFSZ", "SIGVTALRM", "SIGPROF", "SIGWINCH", "SIGIO", "SIGPWR", "SIGSYS",
];

/** 0 for a signal that Linux lacks. A real-time signal is named by its number, as in `SIG36`. */
export function signalNumber(name: string): number {
  return Number(/^SIG(\d+)$/.exec(name)?.[1] ?? SIGNAL_NAMES.indexOf(name) + 1);
}
