/** The functions of the core module, by name: those that it imports from TypeScript, and its own. */
import { SIGNATURES } from "./abi.js";
import { call, type Code, Expr, Type } from "../wasm/code.js";
import type { Signature } from "../wasm/module.js";

/**
 * They find the pc and the budget in memory, and may throw a Trap or a Halt. `access` is an index of ACCESSES.
 * Those that access memory give 0 if the hart has taken a trap instead, and otherwise leave a value at `AT.loaded`.
 */
export interface HostFunctions {
  /** The breakpoint filter has matched. */
  breakpoint(): void;
  /** Nonzero if the page of `pc` could be entered in the TLB with no side effect. */
  locateCode(pc: bigint): number;
  fetch(): number;
  /** The 32-bit form of a compressed instruction, or an illegal word. */
  expand(raw: number): number;
  /** A shadow-stack instruction of the other dialect is about to run as a no-op. */
  foreign(): void;
  /** So is a return check of this dialect. */
  disabled(): void;
  missingPad(raw: number): void;
  /** The guard or the audit wants a look at the jump that is about to run. */
  consult(word: number): void;
  execute(raw: number): void;
  load(address: bigint, size: number, access: number): number;
  store(address: bigint, size: number, access: number, value: bigint): number;
  /** These two end the slice before the instruction at pc: calls nest too deep, or it is worth compiling. */
  tooDeep(): void;
  hot(): void;
  /** The code at `pc` is worth compiling along with some that is hot. */
  warm(pc: bigint): void;
}

const { i32, i64 } = Type;
const takes = (...params: Type[]): Signature => ({ params, results: [] });
const gives = (result: Type, ...params: Type[]): Signature => ({ params, results: [result] });

export const HOST_SIGNATURES: Record<keyof HostFunctions, Signature> = {
  breakpoint: takes(),
  locateCode: gives(i32, i64),
  fetch: gives(i32),
  expand: gives(i32, i32),
  foreign: takes(),
  disabled: takes(),
  missingPad: takes(i32),
  consult: takes(i32),
  execute: takes(i32),
  load: gives(i32, i64, i32, i32),
  store: gives(i32, i64, i32, i32, i64),
  tooDeep: takes(),
  hot: takes(),
  warm: takes(i64),
};

export const OWN_FUNCTIONS = {
  run: takes(),
  dispatch: SIGNATURES.resume,
  interpret: SIGNATURES.resume,
  step: SIGNATURES.step,
  /** (whether SUM is set) */
  showSum: takes(i32),
  /** (pc). This, `locateLoad` and `storeValue` give 0 after a trap. The first two give where their value lies. */
  fetchAcross: gives(i32, i64),
  /** (address, size, table, access) */
  locateLoad: gives(i32, i64, i32, i32, i32),
  /** (address, size, table) */
  locateMarked: gives(i64, i64, i32, i32),
  /** (address, size, table, access, value) */
  storeValue: gives(i32, i64, i32, i32, i32, i64),
} satisfies Record<string, Signature>;

/** The first functions of a compiled module, which it imports from the core. */
export const CORE_IMPORTS = ["dispatch", "interpret", "step", "locateMarked", "showSum"] as const;
export const [DISPATCH, INTERPRET, STEP, LOCATE_MARKED, SHOW_SUM] = CORE_IMPORTS.keys();

type Name = keyof HostFunctions | keyof typeof OWN_FUNCTIONS;
const NAMES = [...Object.keys(HOST_SIGNATURES), ...Object.keys(OWN_FUNCTIONS)];

export const indexOf = (name: Name): number => NAMES.indexOf(name);
export const callCore = (name: Name, ...args: Expr[]): Code => call(indexOf(name), ...args);

export function valueOf<T extends Type>(name: Name, type: T, ...args: Expr[]): Expr<T> {
  return new Expr(type, callCore(name, ...args));
}
