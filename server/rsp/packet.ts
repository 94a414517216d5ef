import type { Signal } from "../../targets/debug/signals.js";
import type { DebugTarget } from "../../targets/debug/target.js";
import type { Thread } from "../../targets/debug/threads.js";
import type { Debuggee } from "./debuggee.js";
import type { Search } from "./search.js";

export const OK = "OK";
export const UNSUPPORTED = "";
export const MALFORMED = "E00";
export const REFUSED = "E01";
/** The feature by which both sides agree that a refusal may give its reason. */
export const ERROR_TEXT = "error-message+";
/** The one by which they agree that a stop may tell of another executable. */
export const EXEC_EVENTS = "exec-events+";

/** Undefined, for the few packets that get no reply. */
export type Reply = string | undefined;

/** What a client has told us about itself. */
export interface Client {
  /** From its `qSupported`, such as `swbreak+`. */
  features: readonly string[];
  acknowledges: boolean;
  extended: boolean;
  /** It has started the program itself, rather than attached to it. */
  launched: boolean;
  /** From `QPassSignals`. GDB sends it only when it changes, so it must outlive a detach in extended mode. */
  passed: readonly Signal[];
  /** The id of the thread for registers and memory. */
  selected?: number;
  /** That of the thread for `c` and `s`, if it has chosen one. */
  resuming?: number;
  /** That of the thread that its user is most likely looking at. `bs` names none. */
  focus?: number;
  search?: Search;
  /** It has been told of another executable in place of the stop, which is therefore its next. */
  isOwedStop?: boolean;
  /** The paths of the files that it has open, by their descriptors. */
  readonly files: Map<number, string>;
}

/** The session, as a packet's handler sees it. */
export interface Context {
  readonly debuggee: Debuggee;
  readonly target: DebugTarget;
  readonly client: Client;
  /** The selected thread. */
  readonly thread: Thread;
  /** Aborted by Ctrl-C, or when the connection is lost. */
  readonly signal: AbortSignal;
  /** Writes on the debugger's console, at once if the packet allows that. */
  print(text: string): void;
  /** Ends the session after the reply. */
  end(): void;
}

export interface Packet {
  readonly name: string;
  /** All that may follow the name; nothing by default. Its groups are the handler's arguments. */
  readonly syntax?: RegExp;
  /** What to advertise in `qSupported`. */
  readonly features?: readonly string[];
  /** Whether this target supports it at all. */
  supported?(target: DebugTarget): boolean;
  /**
   * `runs` sets the guest going. Console output may come before its reply, and before that of one that `prints`.
   * While the guest runs, only a packet that `halts` it is taken. Only one that `polls` lets a search go on.
   */
  readonly effect?: "runs" | "prints" | "halts" | "polls";
  /** A `UserError` becomes an error reply. */
  handle(context: Context, ...args: string[]): Reply | Promise<Reply>;
}
