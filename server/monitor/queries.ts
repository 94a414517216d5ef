import { modeName } from "../../src/spec/mode.js";
import { UserError } from "../../src/spec/user-error.js";
import { toJson } from "../../targets/debug/json.js";
import { locateReturn } from "../../targets/debug/location.js";
import { formatReport } from "../../targets/debug/report-text.js";
import type { Thread } from "../../targets/debug/threads.js";
import { blameQuery } from "./blame.js";
import { CODE_QUERIES } from "./code-queries.js";
import { looking, type MonitorContext, type Query } from "./command.js";
import { integer, type Request } from "./request.js";
import { SYMBOL_QUERIES } from "./symbol-queries.js";

const MAX_PAGE = 4096;
const DEFAULT_PAGE = 64;

const status: Query = ({ target, hart }) => {
  const report = target.faultOf(hart)?.report ?? null;
  return {
    dialect: target.dialect,
    xlen: hart.xlen,
    hart: hart.id,
    mode: modeName(hart.mode),
    pc: hart.pc,
    ssp: hart.ssp,
    shadowStackOn: hart.shadowStackOn,
    landingPadsOn: hart.landingPadsOn,
    depth: target.shadowStack(hart).depth,
    steps: target.steps,
    halted: "thread" in target.halt ? target.halt.thread.id : null,
    exiting: target.halt.kind === "exiting",
    report,
    text: report && formatReport(report),
  };
};

const shadowStack: Query = ({ target, hart }, request) => {
  const stack = target.shadowStack(hart);
  const start = integer(request, "start", Number.MAX_SAFE_INTEGER, 0);
  const entries = stack.entries(start, integer(request, "count", MAX_PAGE, DEFAULT_PAGE)).map((entry) => {
    const { symbol, offset, source } = locateReturn(target.symbols, entry.value, hart);
    return { ...entry, symbol, offset, source };
  });
  return { length: stack.length, depth: stack.depth, entries };
};

/** Moves the machine to a recorded `step`, as of a blame's trail, with the request's hart as the one that has stopped. */
const seek: Query = async ({ target, hart, signal }, request) => {
  await target.seek(integer(request, "step", Number.MAX_SAFE_INTEGER), hart, signal);
  return {};
};

const catches: Query = ({ target }) => target.preferences.catches.list();

const LOOKS = { status, "shadow-stack": shadowStack, catch: catches, ...CODE_QUERIES, ...SYMBOL_QUERIES };
const QUERIES = new Map<unknown, Query>([
  ...Object.entries(LOOKS).map(([name, query]) => [name, looking(query)] as const),
  ["blame", blameQuery],
  ["seek", seek],
]);

/** Takes JSON and gives JSON, which is `{"error": …}` for a refusal. */
export async function answerQuery(context: MonitorContext, json: string): Promise<string> {
  try {
    const request = parseRequest(json);
    const query = QUERIES.get(request.query);
    if (!query) throw new UserError(`"query" must be one of: ${[...QUERIES.keys()].join(", ")}`);
    const thread = threadOf(context, request);
    return toJson(await query({ ...context, thread, hart: thread.hart }, request));
  } catch (error) {
    if (error instanceof UserError) return toJson({ error: error.message });
    throw error;
  }
}

function parseRequest(json: string): Request {
  try {
    return { ...(JSON.parse(json) as object) };
  } catch {
    throw new UserError("the request is not JSON");
  }
}

/** A request names a `thread` by its id, or a `hart`, or leaves the debugger's own. */
function threadOf({ target, thread }: MonitorContext, request: Request): Thread {
  if ("hart" in request) return target.threads.on(target.harts[integer(request, "hart", target.harts.length - 1)]);
  return "thread" in request ? target.thread(integer(request, "thread", Number.MAX_SAFE_INTEGER)) : thread;
}
