import { PAGE_BITS, PAGE_SIZE } from "../../spec/bits.js";
import { ENVCFG, STATUS } from "../../spec/fields.js";
import type { Hart } from "../hart.js";
import { Permission } from "./access.js";
import { maskingSignature } from "./pointer-masking.js";

/** Most of RAM has one verdict, so PMP is asked about this many pages at once before it is asked about one. */
const CHUNK_PAGES = 512;
const KNOWN = 0x80;

/** All that a translation depends on besides the page tables, `satp` and SUM. Harts that agree on it share entries. */
export class Regime {
  readonly shadowPages: boolean;
  private verdicts: Uint8Array | undefined;

  constructor(
    readonly id: number,
    hart: Hart,
  ) {
    this.shadowPages = (hart.csr.menvcfg & hart.dialect.master) !== 0n;
  }

  /** Equal for harts in the same regime. */
  static signatureOf(hart: Hart): string {
    const { csr, dialect, pmp } = hart;
    const envcfg = ENVCFG.PBMTE | dialect.master;
    const settings = [csr.menvcfg & envcfg, csr.henvcfg & envcfg, csr.mstatus & STATUS.MXR, csr.vsstatus & STATUS.MXR];
    return `${settings.join()},${csr.mseccfg},${maskingSignature(hart)},${pmp.signature}`;
  }

  /** The Permission bits that PMP grants, below M-mode, to all of a page. `frame` is its physical page number. */
  permissions(hart: Hart, page: number, frame: number): number {
    const verdicts = (this.verdicts ??= new Uint8Array(hart.system.ram.pageCount));
    if (verdicts[page] !== 0) return verdicts[page];
    const before = frame % CHUNK_PAGES;
    const chunk = BigInt(frame - before) << BigInt(PAGE_BITS);
    const size = CHUNK_PAGES * PAGE_SIZE;
    if (hart.system.ram.contains(chunk, size) && hart.pmp.isUniform(chunk, size)) {
      verdicts.fill(verdictOn(hart, chunk), page - before, page - before + CHUNK_PAGES);
    } else verdicts[page] = verdictOn(hart, BigInt(frame) << BigInt(PAGE_BITS));
    return verdicts[page];
  }
}

function verdictOn({ pmp }: Hart, address: bigint): number {
  return Object.values(Permission)
    .filter((permission) => !pmp.refusal(address, PAGE_SIZE, permission, false))
    .reduce((all: number, permission) => all | permission, KNOWN);
}
