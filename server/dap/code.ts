import type { DebugProtocol } from "@vscode/debugprotocol";
import type { MIFrameInfo } from "cdt-gdb-adapter";
import { sendDataDisassemble } from "cdt-gdb-adapter/dist/mi/data.js";
import { getInstructions } from "cdt-gdb-adapter/dist/util/disassembly.js";
import { basename, normalize } from "node:path";
import type { Gdb } from "./gdb.js";
import { addressAt } from "./memory.js";

/** For an editor that asks for all frames: the backtrace of a runaway recursion would take GDB minutes. */
const MAX_FRAMES = 1000;
const MAX_INSTRUCTIONS = 10_000;
const SHORTEST_INSTRUCTION = 2;

type Instruction = DebugProtocol.DisassembledInstruction;

/** What GDB's symbols say about an address. */
export interface Place {
  readonly function?: string;
  readonly source?: DebugProtocol.Source;
  readonly line: number;
}

export function sourceAt(path: string | undefined): DebugProtocol.Source | undefined {
  return path ? { name: basename(path), path: normalize(path) } : undefined;
}

/** The innermost frames but `startFrame`, and how many there are in all, if that is known by then. */
export async function framesOf(
  gdb: Gdb,
  { threadId, startFrame = 0, levels }: DebugProtocol.StackTraceArguments,
): Promise<{ frames: (Place & { level: number; address?: string })[]; total?: number }> {
  const end = startFrame + (levels || MAX_FRAMES);
  const { depth } = await gdb.quietly<{ depth: string }>(`-stack-info-depth --thread ${threadId} ${end + 1}`);
  const total = Number(depth) > end ? undefined : Number(depth);
  if (startFrame >= Number(depth)) return { frames: [], total };
  const command = `-stack-list-frames --thread ${threadId} ${startFrame} ${end - 1}`;
  const { stack } = await gdb.quietly<{ stack: MIFrameInfo[] }>(command);
  const frames = stack.map(({ level, addr, func, fullname, line = 0 }) => ({
    level: Number(level),
    address: addr,
    function: func === "??" ? undefined : func,
    source: sourceAt(fullname),
    line: Number(line),
  }));
  return { frames, total };
}

/** A return address belongs to the call before it. */
export async function callBefore(gdb: Gdb, returnAddress: string): Promise<Place> {
  try {
    const call = addressAt(returnAddress, -SHORTEST_INSTRUCTION);
    const { asm_insns } = await sendDataDisassemble(gdb, call, `${call} + 1`);
    const found = asm_insns.find((line) => line.line_asm_insn.length > 0);
    const name = found?.line_asm_insn[0]["func-name"];
    return { function: name, source: sourceAt(found?.fullname), line: Number(found?.line ?? 0) };
  } catch {
    // It points at nothing that can be read.
    return { line: 0 };
  }
}

/** Exactly the instructions that were asked for, as the protocol wants, with placeholders where there is no memory. */
export async function disassemble(gdb: Gdb, args: DebugProtocol.DisassembleArguments): Promise<Instruction[]> {
  const { memoryReference, offset, instructionOffset: first = 0, instructionCount } = args;
  const address = addressAt(memoryReference, offset);
  const end = first + instructionCount;
  if (Math.max(-first, end) > MAX_INSTRUCTIONS) throw new RangeError("That is too far to disassemble at once.");
  const before = first < 0 ? await instructionsFrom(gdb, address, first) : [];
  const after = end > 0 ? await instructionsFrom(gdb, address, end) : [];
  return [...before, ...after]
    .slice(Math.max(first, 0))
    .slice(0, instructionCount)
    .map((instruction) => ({ ...instruction, location: sourceAt(instruction.location?.path) }));
}

/** A negative count goes backwards. GDB refuses a range that leaves memory, so this falls back to a shorter one. */
async function instructionsFrom(gdb: Gdb, address: string, count: number): Promise<Instruction[]> {
  let found: Instruction[] = [];
  for (let tried = count; tried !== 0 && found.length === 0; tried = Math.trunc(tried / 2)) {
    found = await getInstructions(gdb, address, tried).catch(() => []);
  }
  const edge = (count < 0 ? found[0] : found.at(-1))?.address;
  const missing = Math.abs(count) - found.length;
  if (count < 0) return [...placeholders(edge ?? address, -missing, missing), ...found];
  return [...found, ...placeholders(edge ?? address, edge ? 1 : 0, missing)];
}

function placeholders(address: string, first: number, length: number): Instruction[] {
  return Array.from({ length }, (_, index) => ({
    address: addressAt(address, (first + index) * SHORTEST_INSTRUCTION),
    instruction: "(no memory)",
    presentationHint: "invalid",
  }));
}
