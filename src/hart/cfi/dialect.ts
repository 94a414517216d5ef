import type { Cause } from "../../spec/cause.js";
import type { DialectName } from "../../spec/extensions.js";
import type { Csr } from "../csrs/csr.js";
import type { Mode } from "../../spec/mode.js";

export const CFI_CSRS = ["mstatus", "vsstatus", "menvcfg", "henvcfg", "senvcfg", "mseccfg"] as const;
export type CfiCsr = (typeof CFI_CSRS)[number];

export interface CfiBit {
  readonly csr: CfiCsr;
  readonly field: string;
  readonly mask: bigint;
  /** It is read-only zero while the dialect's `master` bit is clear. */
  readonly gated?: boolean;
}

/** The rules of one CFI dialect, but for its instructions. */
export interface Dialect {
  readonly name: DialectName;
  readonly csrs: readonly Csr[];
  /** The bits that it adds to other CSRs. */
  readonly bits: readonly CfiBit[];
  /** The bit of `menvcfg` and `henvcfg` that makes xwr = 010 a shadow page. */
  readonly master: bigint;
  readonly SPELP: bigint;
  readonly MPELP: bigint;
  /** The field of `mseccfg` that names the PMP entry of M-mode's shadow stack. */
  readonly sspmp: bigint;
  /** Whether the low bits of `ssp` read as zero. */
  readonly alignsSsp: boolean;

  /** The bits that must all be set for a protection to be on in `mode`. Undefined if it never is. */
  shadowStack(mode: Mode): readonly CfiBit[] | undefined;
  landingPads(mode: Mode): readonly CfiBit[] | undefined;

  /** The trap of a failed check. */
  checkFault(edge: "backward" | "forward", instruction: number): { cause: Cause; tval: bigint };
  readonly memory: {
    /** A pop needs a store's permissions, and takes a store's faults. */
    readonly popIsStore: boolean;
    readonly inMachineMode: boolean;
    /** Whether a page's type is checked before its U bit. */
    readonly typeFirst: boolean;
    /** Whether `cbo.clean`, `cbo.flush` and `cbo.inval` are refused as stores are, or allowed as loads are. */
    readonly managingIsStore: boolean;
    readonly misaligned: "misaligned" | "access";
    readonly fetch: "page" | "access";
    readonly readOnlyPage: "page" | "access";
  };
}

/** Builds `shadowStack` or `landingPads` from a table. */
export function byMode(table: Partial<Record<Mode, readonly CfiBit[]>>): (mode: Mode) => readonly CfiBit[] | undefined {
  return (mode) => table[mode];
}
