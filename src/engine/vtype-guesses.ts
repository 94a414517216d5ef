/**
 * A vector instruction is compiled for one `vtype`, and checks at run time that it has that one. The guess is what the
 * code before it sets, where the compiler has read that, and otherwise what the instruction last ran under.
 */
import type { Decoded } from "../isa/instruction.js";
import type { Hart } from "../hart/hart.js";

/** Follows `vtype` through code, as that is read. */
export class VtypeGuesses {
  private readonly arriving = new Map<number, number>();

  constructor(private readonly hart: Hart) {}

  /** `op` at the place `at`, with a body if it is a vector instruction that can be compiled. */
  specialize(op: Decoded, at: number, address: () => bigint): Decoded {
    const { bodyFor, flow, syntax } = op.instruction;
    const { vector, isa } = this.hart;
    const before = this.arriving.get(at) ?? (bodyFor && vector.settingSeenAt(address()));
    const after = syntax.endsWith("vtype") ? op.imm : op.instruction.name === "vsetvl" ? undefined : before;
    if (after !== undefined) {
      if (flow === "branch" || flow === "jump") this.arrive(at + op.imm, after);
      if (flow === "branch" || !flow) this.arrive(at + op.length, after);
    }
    const body = bodyFor?.(op, before, isa);
    return body ? { ...op, instruction: { ...op.instruction, body } } : op;
  }

  private arrive(at: number, vtype: number): void {
    if (!this.arriving.has(at)) this.arriving.set(at, vtype);
  }
}
