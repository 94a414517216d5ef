import type { Hart } from "../../src/hart/hart.js";
import type { Signal } from "../../targets/debug/signals.js";
import type { DebugTarget } from "../../targets/debug/target.js";
import type { Debuggee } from "./debuggee.js";

export const OK = "OK";
export const UNSUPPORTED = "";
export const MALFORMED = "E00";
export const REFUSED = "E01";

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
  /** The hart for registers and memory. */
  selected: number;
  /** The hart for `c` and `s`, if it has chosen one. */
  resuming: number | undefined;
  /** The hart that its user is most likely looking at. `bs` names none. */
  focus: number;
}

/** The session, as a packet's handler sees it. */
export interface Context {
  readonly debuggee: Debuggee;
  readonly target: DebugTarget;
  readonly client: Client;
  /** The selected hart. */
  readonly hart: Hart;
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
   * While the guest runs, only a packet that `halts` it is taken.
   */
  readonly effect?: "runs" | "prints" | "halts";
  /** A `UserError` becomes an error reply. */
  handle(context: Context, ...args: string[]): Reply | Promise<Reply>;
}
