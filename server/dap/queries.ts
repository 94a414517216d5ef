import { UserError } from "../../src/user-error.js";
import type { Report } from "../../targets/debug/report.js";
import type { ShadowEntry } from "../../targets/debug/shadow-stack.js";
import type { Gdb } from "./gdb.js";

/** The server's data as it arrives, with each bigint as "0x…". */
type Json<T> = T extends bigint ? string : T extends object ? { [Key in keyof T]: Json<T[Key]> } : T;

export type Fault = Json<Report>;
export type Entry = Json<ShadowEntry> & { readonly symbol?: string };

interface Status {
  readonly steps: number;
  readonly report: Fault | null;
  readonly text: string | null;
}

export function statusOf(gdb: Gdb, threadId: number): Promise<Status> {
  return query(gdb, threadId, { query: "status" });
}

export function shadowStackOf(
  gdb: Gdb,
  threadId: number,
  page: { start: number; count: number },
): Promise<{ length: number; entries: Entry[] }> {
  return query(gdb, threadId, { query: "shadow-stack", ...page });
}

/** Goes through GDB, since the server takes one debugger only. */
async function query<Answer>(gdb: Gdb, threadId: number, request: object): Promise<Answer> {
  const packet = Buffer.from(JSON.stringify({ ...request, hart: threadId - 1 })).toString("hex");
  const reply = /"([\da-f]{4,})"\s*$/.exec(await gdb.capture(`maintenance packet qshadowhart.query:${packet}`));
  if (!reply) throw new UserError("GDB is not connected to a Shadowhart server.");
  const answer = JSON.parse(Buffer.from(reply[1], "hex").toString()) as Answer & { error?: string };
  if (answer.error) throw new UserError(answer.error);
  return answer;
}
