/** Questions for the server and for the extension. All go through GDB, since the server takes one debugger only. */
import type { FrameReference } from "cdt-gdb-adapter";
import { UserError } from "../../src/spec/user-error.js";
import type { Blame } from "../../targets/blame/blame.js";
import type { Report } from "../../targets/debug/report.js";
import type { ShadowEntry } from "../../targets/debug/shadow-stack.js";
import type { Gdb } from "./gdb.js";

/** The server's data as it arrives, with each bigint as "0x…". */
type Json<T> = T extends bigint ? string : T extends object ? { [Key in keyof T]: Json<T[Key]> } : T;

export type Fault = Json<Report>;
export type Entry = Json<ShadowEntry> & { readonly symbol?: string };
export type Blamed = Json<Blame> & { readonly moved: boolean };

interface Status {
  readonly steps: number;
  readonly exiting: boolean;
  readonly report: Fault | null;
  readonly text: string | null;
}

/** At a bad return, the innermost function's epilogue has given up its frame. */
export function isAtReturn(report: Fault | null): boolean {
  return report?.kind === "return_mismatch" || report?.kind === "guard_return";
}

/** By default, that of the thread that GDB has selected. */
export async function statusOf(gdb: Gdb, threadId?: number): Promise<Status> {
  return (await askExtension<Status>(gdb, "query", { query: "status" }, { threadId })).answer;
}

export async function shadowStackOf(
  gdb: Gdb,
  threadId: number,
  page: { start: number; count: number },
): Promise<{ length: number; entries: Entry[] }> {
  return (await askExtension<never>(gdb, "query", { query: "shadow-stack", ...page }, { threadId })).answer;
}

/** Calls one of the functions of the extension's `editor.py`. `text` is what that has printed. */
export async function askExtension<Answer>(
  gdb: Gdb,
  name: string,
  args: object,
  frame?: Partial<FrameReference>,
): Promise<{ answer: Answer; text: string }> {
  const digits = Buffer.from(JSON.stringify(args)).toString("hex");
  const printed = await gdb.capture(
    `python import shadowhart_gdb.editor as _editor; _editor.answer("${name}", "${digits}")`,
    frame,
  );
  const reply = /\n([\da-f]+)\n$/.exec(printed);
  if (!reply) throw new UserError(`GDB's Python has failed: ${printed}`);
  const { answer, error } = JSON.parse(Buffer.from(reply[1], "hex").toString()) as { answer: Answer; error?: string };
  if (error) throw new UserError(error);
  return { answer, text: printed.slice(0, reply.index) };
}
