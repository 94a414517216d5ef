/** Where things lie in a lab's RAM, and page tables that map each address to itself. */
import { toLittleEndian } from "../../../../src/spec/bits.js";
import type { Machine } from "../../../../src/machine/machine.js";
import { RAM_BASE } from "../../../support/asm.js";
import { type Mode, PTE } from "./spec.js";

const MIB = 0x100000n;
export const RAM = { base: RAM_BASE, size: 16 << 20 };

/** Each privilege has a superpage of code to itself, as U and MML forbid sharing. */
const [MACHINE, SUPERVISOR, USER, SMALL_PAGES] = [0n, 4n, 8n, 12n].map((at) => RAM_BASE + at * MIB);
export const CODE: Record<Mode, bigint> = { M: MACHINE, S: SUPERVISOR, VS: SUPERVISOR, U: USER, VU: USER };
export const CODE_SIZE = MIB;
export const TABLES = { first: MACHINE + MIB, guest: MACHINE + MIB + 0x8000n };

/** The page under test, and the next one, which is mapped alike and holds an `ecall`. Their neighbours are unmapped. */
export const PAGE = SMALL_PAGES + 0x10000n;
export const TEXT = PAGE + 0x1000n;
export const SLOT = PAGE + 0x40n;

export type Stage = keyof typeof TABLES;
export const flagsOf = (xwr: string) => PTE.V | (BigInt(`0b${xwr}`) << 1n) | PTE.A | PTE.D;

/** Sv32 or Sv39, and their G-stage forms. */
export class PageTables {
  constructor(private readonly machine: Machine) {
    for (const stage of ["first", "guest"] as const) {
      this.link(stage, SMALL_PAGES);
      for (const base of [MACHINE, SUPERVISOR, USER]) {
        this.write(stage, 1, base, (base >> 2n) | flagsOf("111") | (stage === "guest" || base === USER ? PTE.U : 0n));
      }
    }
  }

  atp(stage: Stage) {
    return (this.machine.xlen === 64 ? 8n << 60n : 1n << 31n) | (TABLES[stage] >> 12n);
  }

  /** Leads the walk for `address` to the stage's one table of small pages. */
  link(stage: Stage, address: bigint) {
    for (const level of this.machine.xlen === 64 ? [2, 1] : [1]) {
      this.write(stage, level, address, (this.table(stage, level - 1) >> 2n) | PTE.V);
    }
  }

  map(stage: Stage, page: bigint, flags: bigint, target = page) {
    this.write(stage, 0, page, (target >> 2n) | flags);
  }

  /** The address of the entry that maps `address`. */
  entry(stage: Stage, address: bigint, level = 0) {
    const indexBits = this.machine.xlen === 64 ? 9 : 10;
    const index = BigInt.asUintN(indexBits, address >> BigInt(12 + level * indexBits));
    return this.table(stage, level) + index * BigInt(this.machine.xlen / 8);
  }

  private table(stage: Stage, level: number) {
    const isRoot = level === (this.machine.xlen === 64 ? 2 : 1);
    return TABLES[stage] + (isRoot ? 0n : BigInt(4 + level) * 0x1000n);
  }

  private write(stage: Stage, level: number, address: bigint, pte: bigint) {
    this.machine.ram.write(this.entry(stage, address, level), toLittleEndian(pte, this.machine.xlen / 8));
  }
}
