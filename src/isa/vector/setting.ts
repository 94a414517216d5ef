/**
 * What a vector instruction means depends on `vtype`. So each is defined by a function that takes a Setting, checks
 * that its operands are legal in it, and gives the Meaning there: the reference in TypeScript, and for common cases code
 * for the compiler too. Agnostic elements are always left undisturbed.
 */
import { illegal } from "../../hart/trap.js";
import type { Isa } from "../../spec/isa.js";
import { ELEN, lmulOf, sewOf, vlmaxOf } from "../../spec/vtype.js";
import type { Decoded, ElementAccess, Host, Instruction, Traits } from "../instruction.js";
import { Pattern } from "../pattern.js";
import { type VectorBuilder, VectorCode } from "./code.js";
import { isMasked, requireVectors } from "./configuration.js";
import { Run } from "./run.js";

export type Kind = "signed" | "unsigned" | "float" | "mask";

/** A kind of element, `scale` times as wide as SEW. */
export interface Operand {
  readonly kind: Kind;
  readonly scale: number;
}

const both = (kind: Kind): Operand[] => [1, 2].map((scale) => ({ kind, scale }));
export const [S, S2] = both("signed");
export const [U, U2] = both("unsigned");
export const [F, F2] = both("float");
export const MASK: Operand = { kind: "mask", scale: 0 };

/** The registers that hold one operand. */
export interface Group {
  readonly kind: Kind;
  /** Of one element, in bits. */
  readonly width: number;
  readonly first: number;
  readonly emul: number;
  /** Where it starts in the bytes of all registers. */
  readonly offset: number;
}

export interface Meaning {
  run(r: Run): void;
  /** For a load or a store. */
  elements?(r: Run): ElementAccess[];
  /** It may fall back to `run`, but only before it has written anything. */
  readonly code?: ((v: VectorCode) => void) | false;
}

const REGISTERS = 32;
export const MOST_GROUPED = 8;
/** Thrown while a meaning is worked out, for an encoding that is reserved. */
const RESERVED = Symbol("reserved");

export const registersIn = ({ emul }: Group): number => Math.max(emul, 1);
export const overlap = (a: Group, b: Group): boolean =>
  a.first < b.first + registersIn(b) && b.first < a.first + registersIn(a);

export class Setting {
  readonly sew: number;
  readonly lmul: number;
  readonly vlmax: number;
  readonly vlenb: number;
  readonly masked: boolean;
  readonly v0: Group;
  /** An operand is a floating-point number. */
  usesFloat = false;

  constructor(
    readonly op: Decoded,
    readonly vtype: number,
    readonly isa: Isa,
  ) {
    [this.sew, this.lmul, this.vlmax] = [sewOf(vtype), lmulOf(vtype), vlmaxOf(vtype, isa.vlen)];
    this.vlenb = isa.vlen / 8;
    this.masked = isMasked(op);
    this.v0 = this.group(0, MASK);
  }

  require(legal: boolean): void {
    if (!legal) throw RESERVED;
  }

  /** The bits in an element of `operand`. */
  widthOf({ kind, scale }: Operand): number {
    if (kind === "mask") return 1;
    const width = this.sew * scale;
    this.require(width >= 8 && width <= ELEN);
    if (kind === "float") {
      this.usesFloat = true;
      this.require(width > 16 || (width === 16 && this.isa.has(this.op.instruction.halfNeeds ?? "zvfh")));
    }
    return width;
  }

  /** A group of VLMAX elements, unless `emul` says otherwise. */
  group(first: number, operand: Operand, emul = operand.kind === "mask" ? 1 : this.lmul * operand.scale): Group {
    this.require(
      emul >= 1 / MOST_GROUPED && emul <= MOST_GROUPED && first % Math.max(emul, 1) === 0 && first < REGISTERS,
    );
    return { kind: operand.kind, width: this.widthOf(operand), first, emul, offset: first * this.vlenb };
  }

  /** The rules by which a destination may share registers with the mask and with sources. */
  checkDestination(to: Group, ...sources: (Group | undefined)[]): void {
    this.require(!this.masked || to.first !== 0 || to.kind === "mask");
    for (const from of sources) {
      if (!from || from.width === to.width || !overlap(to, from)) continue;
      const endTogether = from.first + from.emul === to.first + to.emul;
      this.require(to.width < from.width ? to.first === from.first : from.emul >= 1 && endTogether);
    }
  }

  /** For a destination that may share nothing. */
  checkApart(to: Group, ...sources: (Group | undefined)[]): void {
    this.require(![...sources, this.masked ? this.v0 : undefined].some((from) => from && overlap(to, from)));
  }
}

export interface VectorTraits extends Traits {
  /** It works whatever `vtype` holds. */
  readonly ignoresVtype?: boolean;
}

interface Prepared extends Meaning {
  readonly setting: Setting;
}

export function vectorInsn(
  name: string,
  pattern: string,
  syntax: string,
  meaningIn: (s: Setting) => Meaning,
  traits: VectorTraits = {},
): Instruction {
  const prepare = (op: Decoded, vtype: number | undefined, isa: Isa): Prepared | undefined => {
    if (!traits.ignoresVtype && (vtype === undefined || vtype > 0xff || !vlmaxOf(vtype, isa.vlen))) return undefined;
    try {
      const setting = new Setting(op, traits.ignoresVtype ? 0 : (vtype ?? 0), isa);
      return { ...meaningIn(setting), setting };
    } catch (thrown) {
      if (thrown === RESERVED) return undefined;
      throw thrown;
    }
  };
  /** An instruction mostly runs under one `vtype`. */
  const latest = new WeakMap<Decoded, { vtype: number | undefined; prepared: Prepared | undefined }>();

  const host: Host = (hart, op) => {
    requireVectors(hart, op);
    hart.vector.noteSlowRun();
    const vtype = hart.vector.setting;
    let known = latest.get(op);
    if (!known || known.vtype !== vtype) latest.set(op, (known = { vtype, prepared: prepare(op, vtype, hart.isa) }));
    if (!known.prepared) throw illegal(op);
    const run = new Run(hart, known.prepared.setting);
    known.prepared.run(run);
    run.finish();
  };

  const bodyFor: Traits["bodyFor"] = (op, vtype, isa) => {
    const { code, setting } = prepare(op, vtype, isa) ?? {};
    if (!code || !setting) return undefined;
    return (b) => code(new VectorCode(b as VectorBuilder, setting, !traits.ignoresVtype));
  };
  const elementsOf: Traits["elementsOf"] = (hart, op) => {
    const prepared = prepare(op, hart.vector.setting, hart.isa);
    return prepared?.elements?.(new Run(hart, prepared.setting)) ?? [];
  };
  const ofAccesses = syntax.includes("(rs1)") ? { elementsOf } : {};
  return { name, pattern: new Pattern(pattern), syntax, host, bodyFor, ...ofAccesses, extension: "v", ...traits };
}
