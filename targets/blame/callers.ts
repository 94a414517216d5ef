/**
 * A hart's callers, with no debug information and no shadow stack. Every function knows how to return, so this reads
 * its code from `pc` on, along every branch, until one path does. It works out only what epilogues need: addresses, and
 * words that are loaded from the stack. A trap handler's path ends in `sret` or `mret`, and so at the interrupted code.
 */
import type { Hart } from "../../src/hart/hart.js";
import type { Decoded } from "../../src/isa/instruction.js";
import { CALLER_SAVED, X } from "../../src/spec/registers.js";
import { ShadowStack } from "../debug/shadow-stack.js";
import { csrOf, isReturn, trapLevelOf } from "./code.js";
import type { Investigation } from "./investigation.js";
import { wordAt } from "./places.js";

const MOST_CALLERS = 32;

/** The instructions that are read to find one function's return. */
const MOST_READ = 4096;

export interface Caller {
  /** A return address, unless the function has been interrupted there, or has jumped away from there for good. */
  readonly pc: bigint;
  readonly interrupted?: boolean;
  readonly jumped?: boolean;
  /** What `sp` will be there, if that is known and on the same stack. */
  readonly sp?: bigint;
}

/** What is known at one point of a path. */
interface Path {
  pc: bigint;
  readonly x: (bigint | undefined)[];
  /** Words of memory by address, and CSRs by number, that are no longer as the machine has them. */
  readonly changed: Map<bigint | number, bigint | undefined>;
  /** It is in a helper that was called through `t0`, such as one that saves registers. */
  inHelper?: boolean;
  /** It has loaded `sp`, and so may be on another stack. */
  switched?: boolean;
  interrupted?: boolean;
}

/** Innermost first. `mended` holds words that the stack has lost, by address. */
export function callersOf(investigation: Investigation, hart: Hart, mended: [bigint, bigint][] = []): Caller[] {
  const shadow = new ShadowStack(investigation.machine, hart).entries(0, MOST_CALLERS).filter(({ token }) => !token);
  const callers: Caller[] = [];
  let path: Path | undefined = {
    pc: hart.pc,
    x: Array.from({ length: 32 }, (_, index) => hart.x(index)),
    changed: new Map(mended),
  };
  while (callers.length < MOST_CALLERS && (path = leave(investigation, hart, path))) {
    const { pc, interrupted, switched, x } = path;
    callers.push({ pc, interrupted, sp: switched ? undefined : x[X.sp] });
    shadow.splice(0, shadow.findIndex(({ value }) => value === pc) + 1);
    if (!interrupted) x[X.ra] = undefined;
  }
  return [...callers, ...shadow.map(({ value }) => ({ pc: value }))].slice(0, MOST_CALLERS);
}

/** The first path from `start` that leaves its function. */
function leave({ code }: Investigation, hart: Hart, start: Path): Path | undefined {
  const seen = new Set<bigint>();
  const paths: Path[] = [{ ...start, interrupted: false }];
  for (let path; (path = paths.pop()) && seen.size < MOST_READ;) {
    const { pc, x, changed } = path;
    const op = seen.has(pc) ? undefined : code.decode(hart, pc);
    seen.add(pc);
    if (!op) continue;
    const { name, flow } = op.instruction;
    const next = pc + BigInt(op.length);
    const level = trapLevelOf(op, hart);
    if (level) {
      const epc = hart.system.csrs.get(`${level}epc`)?.number ?? 0;
      const target = csrIn(path, hart, epc);
      // Start-up code leaves by `mret` too, with no trap behind it.
      if (target === undefined || hart.peekCsr(`${level}cause`) === 0n) continue;
      changed.set(epc, undefined);
      return { ...path, pc: target, interrupted: true };
    }
    if (flow === "branch") paths.push({ ...path, pc: pc + BigInt(op.imm), x: [...x], changed: new Map(changed) });
    if (flow !== "jump" && flow !== "indirect") {
      evaluate(path, op, hart);
      paths.push({ ...path, pc: next });
    } else if (op.rd === X.ra) {
      for (const index of CALLER_SAVED) x[index] = undefined;
      paths.push({ ...path, pc: next });
    } else {
      const base = name === "jal" ? pc : x[op.rs1];
      if (base === undefined) continue;
      const target = hart.wrap(base + BigInt(op.imm));
      if (op.rd !== X.zero) x[op.rd] = next;
      if (!isReturn(op)) paths.push({ ...path, pc: target, inHelper: path.inHelper || op.rd === X.t0 });
      else if (path.inHelper) paths.push({ ...path, pc: target, inHelper: false });
      else if (code.callBefore(hart, target) !== undefined) return { ...path, pc: target };
    }
  }
  return undefined;
}

function evaluate(path: Path, op: Decoded, hart: Hart): void {
  const { pc, x, changed } = path;
  const { name, access, syntax } = op.instruction;
  const sum = (a: bigint | undefined, b: bigint | undefined): bigint | undefined =>
    a === undefined || b === undefined ? undefined : hart.wrap(a + b);
  const [first, second, imm] = [x[op.rs1], x[op.rs2], BigInt(op.imm)];
  const address = sum(first, imm);
  const isWord = access?.size === hart.xlen / 8 && address !== undefined;
  const csr = csrOf(op, hart);
  let result: bigint | undefined;
  if (csr !== undefined) {
    result = csrIn(path, hart, csr);
    if (name === "csrrw") changed.set(csr, first);
  } else if (isWord && access.kind === "load")
    result = changed.has(address) ? changed.get(address) : wordAt(hart, address);
  else if (isWord && op.rs1 === X.sp) changed.set(address, syntax.startsWith("rs2") ? second : undefined);
  else if (name === "addi") result = address;
  else if (name === "addiw") result = sum(0n, address === undefined ? undefined : BigInt.asIntN(32, address));
  else if (name === "add") result = sum(first, second);
  else if (name === "sub") result = sum(first, second === undefined ? undefined : -second);
  else if (name === "lui") result = sum(0n, imm);
  else if (name === "auipc") result = sum(pc, imm);
  if (op.rd === X.sp && (access || csr !== undefined)) path.switched = true;
  if (syntax.startsWith("rd") && op.rd !== X.zero) x[op.rd] = result;
}

function csrIn({ changed }: Path, hart: Hart, csr: number): bigint | undefined {
  return changed.has(csr) || !hart.system.csrs.has(csr) ? changed.get(csr) : hart.peekCsr(csr);
}
