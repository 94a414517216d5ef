/**
 * Debug information says nothing of traps, and a handler's entry is often assembly that has none. So this reads the code
 * from a trap vector on, and follows the interrupted code's registers symbolically: into other registers, the scratch
 * CSR and memory. Paths that meet are taken to agree, as they must if the handler is to restore anything.
 */
import type { Decoded } from "../../src/isa/instruction.js";
import { CALLER_SAVED, X } from "../../src/spec/registers.js";

const MOST_INSTRUCTIONS = 2048;

/** An unknown plus a number. The unknown `x5` is what that register held at the trap, and "" is zero. */
export interface Term {
  readonly base: string;
  readonly offset: bigint;
}

/** What is known before one instruction. */
export interface Knowledge {
  readonly x: readonly Term[];
  readonly scratch: Term;
  /** Whole registers that have been stored, oldest first. */
  readonly stores: readonly { readonly address: Term; readonly value: Term }[];
}

export interface HandlerStep {
  readonly length: number;
  readonly known: Knowledge;
  /** For a call: what is known while it is under way, and after it. */
  readonly returned?: Knowledge;
}

export interface HandlerCode {
  /** The numbers of the handling mode's CSRs. */
  readonly csrs: { readonly epc: number; readonly scratch: number };
  readonly wordSize: number;
  decode(address: bigint): Decoded | undefined;
  startsFunction(address: bigint): boolean;
  wrap(value: bigint): bigint;
}

export function unknown(base: string): Term {
  return { base, offset: 0n };
}

export function isSame(a: Term, b: Term): boolean {
  return a.base === b.base && a.offset === b.offset;
}

/** The instructions that run in a handler's own frame, each with what is known there. */
export function readHandler(code: HandlerCode, vectors: readonly bigint[]): Map<bigint, HandlerStep> {
  const x = Array.from({ length: 32 }, (_, index) => unknown(index === 0 ? "" : `x${index}`));
  const atEntry: Knowledge = { x, scratch: unknown("scratch"), stores: [] };
  const read = new Map<bigint, HandlerStep>();
  const open = vectors.map((address) => ({ address, known: atEntry })).reverse();
  for (let next = open.pop(); next && read.size < MOST_INSTRUCTIONS; next = open.pop()) {
    const { address, known } = next;
    const op = read.has(address) ? undefined : code.decode(address);
    if (!op) continue;
    const isCall = op.instruction.flow !== undefined && op.rd !== 0;
    const step = { length: op.length, known, returned: isCall ? afterCall(known, address) : undefined };
    read.set(address, step);
    open.push(...successors(code, op, address, step));
  }
  return read;
}

/** The last is followed first. */
function successors(
  code: HandlerCode,
  op: Decoded,
  address: bigint,
  { known, returned }: HandlerStep,
): { address: bigint; known: Knowledge }[] {
  const { flow, name } = op.instruction;
  const following = code.wrap(address + BigInt(op.length));
  const target = code.wrap(address + BigInt(op.imm));
  if (!flow) return [{ address: following, known: after(code, op, address, known) }];
  if (flow === "branch") return [target, following].map((to) => ({ address: to, known }));
  if (returned) return code.startsFunction(following) ? [] : [{ address: following, known: returned }];
  // A jump with a return address made by hand is a call too, as in Linux's entry code.
  const ra = known.x[X.ra];
  if (ra.base === "" && (name === "jalr" || (flow === "jump" && code.startsFunction(target)))) {
    return [{ address: ra.offset, known: afterCall(known, address) }];
  }
  if (flow === "jump") return [{ address: target, known }];
  const { base, offset } = known.x[op.rs1];
  return name === "jalr" && base === "" ? [{ address: code.wrap(offset + BigInt(op.imm)), known }] : [];
}

function afterCall(known: Knowledge, address: bigint): Knowledge {
  return {
    ...known,
    x: known.x.map((term, index) => (CALLER_SAVED.includes(index) ? unknown(`${index}@${address}`) : term)),
  };
}

function after(code: HandlerCode, op: Decoded, address: bigint, known: Knowledge): Knowledge {
  const { name, access, syntax } = op.instruction;
  const [a, b] = [known.x[op.rs1], known.x[op.rs2]];
  const plus = ({ base, offset }: Term, more: bigint | number): Term => ({
    base,
    offset: code.wrap(offset + BigInt(more)),
  });
  const isWhole = access?.size === code.wordSize && /^[ls][wd]$/.test(name);
  if (isWhole && access.kind === "store")
    return { ...known, stores: [...known.stores, { address: plus(a, op.imm), value: b }] };
  if (!/^rd\b/.test(syntax)) return known;

  let { scratch } = known;
  let result: Term | undefined;
  if (isWhole) result = known.stores.findLast((store) => isSame(store.address, plus(a, op.imm)))?.value;
  else if (name === "addi" || (name === "addiw" && a.base === "")) result = plus(a, op.imm);
  else if (name === "lui" || name === "auipc")
    result = plus({ base: "", offset: name === "lui" ? 0n : address }, op.imm);
  else if (name === "add" && (a.base === "" || b.base === "")) result = plus({ ...a, base: a.base + b.base }, b.offset);
  else if (name === "sub" && b.base === "") result = plus(a, -b.offset);
  else if (name === "xor" && a.offset === 0n && b.offset === 0n) result = exclusiveOr(a, b);
  else if (name.startsWith("csr") && op.imm === code.csrs.epc) result = unknown("epc");
  else if (name.startsWith("csr") && op.imm === code.csrs.scratch)
    [result, scratch] = [scratch, name === "csrrw" ? a : scratch];
  return {
    ...known,
    scratch,
    x: op.rd === 0 ? known.x : known.x.with(op.rd, result ?? unknown(`${op.rd}@${address}`)),
  };
}

/** OpenSBI chooses its stack without a branch, and gets sp back by undoing an exclusive or. */
function exclusiveOr(a: Term, b: Term): Term {
  const parts = `${a.base}^${b.base}`.split("^").filter(Boolean);
  const odd = parts.filter((part) => parts.indexOf(part) === parts.lastIndexOf(part));
  return unknown(odd.sort().join("^"));
}
