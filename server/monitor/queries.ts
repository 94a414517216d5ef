import { modeName } from "../../src/hart/mode.js";
import { lengthOf } from "../../src/isa/instruction-set.js";
import { UserError } from "../../src/user-error.js";
import { cfiEncodings } from "../../targets/debug/instructions.js";
import { toJson } from "../../targets/debug/json.js";
import { locate } from "../../targets/debug/location.js";
import { formatReport } from "../../targets/debug/report-text.js";
import { parseAddress } from "./arguments.js";
import { blameQuery } from "./blame.js";
import type { MonitorContext, Query } from "./command.js";

type Request = Record<string, unknown>;

const MAX_PAGE = 4096;
const DEFAULT_PAGE = 64;

const status: Query = ({ target, hart }) => {
  const report = target.faultOf(hart)?.report ?? null;
  return {
    dialect: target.machine.dialect.name,
    xlen: hart.xlen,
    hart: hart.id,
    mode: modeName(hart.mode),
    pc: hart.pc,
    ssp: hart.ssp,
    shadowStackOn: hart.shadowStackOn,
    landingPadsOn: hart.landingPadsOn,
    depth: target.shadowStack(hart).depth,
    steps: target.machine.steps,
    report,
    text: report && formatReport(report),
  };
};

const shadowStack: Query = ({ target, hart }, request) => {
  const stack = target.shadowStack(hart);
  const start = integer(request, "start", Number.MAX_SAFE_INTEGER, 0);
  const entries = stack.entries(start, integer(request, "count", MAX_PAGE, DEFAULT_PAGE)).map((entry) => {
    const { symbol, offset } = locate(target.symbols, entry.value);
    return { ...entry, symbol, offset };
  });
  return { length: stack.length, depth: stack.depth, entries };
};

const disassemble: Query = (context, request) => {
  const word = integer(request, "word", 0xffff_ffff);
  const length = lengthOf(word);
  const address = typeof request.address === "string" ? parseAddress(context, request.address) : 0n;
  return { text: context.target.machine.instructions.disassemble(word % 2 ** (8 * length), address), length };
};

const QUERIES = new Map<unknown, Query>([
  ["status", status],
  ["shadow-stack", shadowStack],
  ["encodings", ({ target }) => cfiEncodings(target.machine)],
  ["disassemble", disassemble],
  ["catch", ({ target }) => target.preferences.catches.list()],
  ["blame", blameQuery],
]);

/** Takes JSON and gives JSON, which is `{"error": …}` for a refusal. */
export async function answerQuery(context: MonitorContext, json: string): Promise<string> {
  try {
    const request = parseRequest(json);
    const query = QUERIES.get(request.query);
    if (!query) throw new UserError(`"query" must be one of: ${[...QUERIES.keys()].join(", ")}`);
    const { target, signal } = context;
    const { harts } = target.machine;
    const hart = harts[integer(request, "hart", harts.length - 1, context.hart.id)];
    return toJson(await query({ target, hart, signal }, request));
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

function integer(request: Request, field: string, most: number, fallback?: number): number {
  const value = request[field] ?? fallback;
  if (typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= most) return value;
  throw new UserError(`"${field}" must be an integer from 0 to ${most}`);
}
