/** Physical memory protection, with Smepmp. Its granule is four bytes. */
import { getField } from "../../spec/bits.js";
import { MSECCFG } from "../../spec/fields.js";
import type { Hart } from "../hart.js";
import { Permission, permissionNames } from "./access.js";
import type { Stateful } from "../../memory/device.js";

export const PMP_ENTRIES = 64;
const ADDRESS_BITS = { 32: 32, 64: 54 } as const;

const { R, W, X } = Permission;
const RWX = R | W | X;
const A_SHIFT = 3;
const A = 3 << A_SHIFT;
const L = 0x80;
const MATCHING = ["OFF", "TOR", "NA4", "NAPOT"] as const;

export interface PmpEntry {
  readonly index: number;
  readonly mode: "TOR" | "NA4" | "NAPOT";
  readonly start: bigint;
  /** One past its last byte. */
  readonly end: bigint;
  readonly r: boolean;
  readonly w: boolean;
  readonly x: boolean;
  readonly locked: boolean;
}

export interface PmpState {
  readonly configs: readonly number[];
  readonly addresses: readonly bigint[];
}

/** Under MML, these configurations are regions that M-mode shares with the other modes. */
const SHARED: Record<number, { machine: number; others: number } | undefined> = {
  [W]: { machine: R | W, others: R },
  [W | X]: { machine: R | W, others: R | W },
  [L | W]: { machine: X, others: X },
  [L | W | X]: { machine: R | X, others: X },
  [L | RWX]: { machine: R, others: R },
};

function permissions(config: number, machine: boolean, mml: boolean): number {
  const locked = (config & L) !== 0;
  if (!mml) return machine && !locked ? RWX : config & RWX;
  const shared = SHARED[config & (L | RWX)];
  if (shared) return machine ? shared.machine : shared.others;
  return machine === locked ? config & RWX : 0;
}

export class Pmp implements Stateful<PmpState> {
  private configs = Array<number>(PMP_ENTRIES).fill(0);
  private addresses = Array<bigint>(PMP_ENTRIES).fill(0n);
  private active: PmpEntry[] | undefined;

  constructor(private readonly hart: Hart) {}

  /** The entries that cover anything, in their order of priority. */
  entries(): readonly PmpEntry[] {
    return (this.active ??= this.configs.flatMap((_, index) => this.decode(index) ?? []));
  }

  /** Equal for equal settings. */
  get signature(): string {
    return this.entries()
      .map(({ index, start, end }) => `${index}:${this.configs[index]}:${start}:${end}`)
      .join();
  }

  /** The first entry that covers any of these bytes. */
  match(address: bigint, size: number): PmpEntry | undefined {
    const end = address + BigInt(size);
    for (const entry of this.entries()) if (address < entry.end && entry.start < end) return entry;
    return undefined;
  }

  /** Whether one verdict holds for all of these bytes. */
  isUniform(address: bigint, size: number): boolean {
    const entry = this.match(address, size);
    return !entry || (entry.start <= address && address + BigInt(size) <= entry.end);
  }

  /** Why an access that `needs` these permissions is refused, if it is. */
  refusal(address: bigint, size: number, needs: number, machine: boolean): string | undefined {
    const entry = this.match(address, size);
    if (!entry) {
      if (!machine) return "no PMP entry covers it, and below M-mode one must";
      if (this.secure(MSECCFG.MMWP)) return "no PMP entry covers it, and mseccfg.MMWP is set";
      return needs & X && this.secure(MSECCFG.MML) ? "no PMP entry covers it, and mseccfg.MML is set" : undefined;
    }
    if (entry.start > address || address + BigInt(size) > entry.end)
      return `PMP entry ${entry.index} covers only part of it`;
    const missing = needs & ~permissions(this.configs[entry.index], machine, this.secure(MSECCFG.MML));
    return missing ? `PMP entry ${entry.index} does not grant ${permissionNames(missing)}` : undefined;
  }

  /** The entry that holds M-mode's shadow stack, while that rule is in force. */
  get shadowEntry(): number | undefined {
    const { sspmp } = this.hart.dialect;
    return sspmp && this.secure(MSECCFG.MML) ? Number(getField(this.hart.csr.mseccfg, sspmp)) : undefined;
  }

  anyLocked(): boolean {
    return this.configs.some((config) => config & L);
  }

  readConfigs(first: number, count: number): bigint {
    return this.configs.slice(first, first + count).reduceRight((all, config) => (all << 8n) | BigInt(config), 0n);
  }

  writeConfigs(first: number, count: number, value: bigint): void {
    const mml = this.secure(MSECCFG.MML);
    for (let i = 0; i < count; i++) {
      let config = Number((value >> BigInt(8 * i)) & 0xffn) & (L | A | RWX);
      if (!mml && !(config & R)) config &= ~W;
      const addsMachineCode = mml && config & L && permissions(config, true, mml) & X && !this.secure(MSECCFG.RLB);
      if (!this.isLocked(first + i) && !addsMachineCode) this.configs[first + i] = config;
    }
    this.changed();
  }

  readAddress(index: number): bigint {
    return this.addresses[index];
  }

  writeAddress(index: number, value: bigint): void {
    const boundsLockedRange = this.isLocked(index + 1) && this.matching(index + 1) === "TOR";
    if (this.isLocked(index) || boundsLockedRange) return;
    this.addresses[index] = BigInt.asUintN(ADDRESS_BITS[this.hart.xlen], value);
    this.changed();
  }

  reset(): void {
    this.restore({ configs: this.configs.map(() => 0), addresses: this.addresses.map(() => 0n) });
  }

  save(): PmpState {
    return { configs: [...this.configs], addresses: [...this.addresses] };
  }

  restore({ configs, addresses }: PmpState): void {
    this.configs = [...configs];
    this.addresses = [...addresses];
    this.changed();
  }

  private changed(): void {
    this.active = undefined;
    this.hart.mmu.regimeChanged();
  }

  private secure(field: bigint): boolean {
    return (this.hart.csr.mseccfg & field) !== 0n;
  }

  private isLocked(index: number): boolean {
    return index < PMP_ENTRIES && (this.configs[index] & L) !== 0 && !this.secure(MSECCFG.RLB);
  }

  private matching(index: number): (typeof MATCHING)[number] {
    return MATCHING[(this.configs[index] & A) >> A_SHIFT];
  }

  private decode(index: number): PmpEntry | undefined {
    const mode = this.matching(index);
    if (mode === "OFF") return undefined;
    const address = this.addresses[index];
    // A NAPOT address ends in a zero and then ones: those bits vary within the region.
    const varying = mode === "NAPOT" ? address ^ (address + 1n) : 0n;
    const first = mode === "TOR" ? (this.addresses[index - 1] ?? 0n) : address & ~varying;
    const limit = mode === "TOR" ? address : (address | varying) + 1n;
    const [r, w, x, locked] = [R, W, X, L].map((bit) => (this.configs[index] & bit) !== 0);
    return first < limit ? { index, mode, start: first << 2n, end: limit << 2n, r, w, x, locked } : undefined;
  }
}
