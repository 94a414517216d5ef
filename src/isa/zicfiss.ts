/** The ratified shadow stack. While it is off, its encodings are plain may-be-operations, but for `ssamoswap`. */
import { returnMismatch } from "../hart/cfi/faults.js";
import { Feature } from "../spec/encoding.js";
import { i64 } from "../wasm/ops.js";
import { ENVCFG } from "../spec/fields.js";
import { enabledByEnvcfg } from "../hart/privilege.js";
import { Slot } from "../memory/slots.js";
import { refuse } from "../hart/trap.js";
import { type Compressed, compressed } from "./c.js";
import { pop, push } from "./cfi-common.js";
import { X } from "../spec/registers.js";
import { type Body, having, type Host, hostInsn, insn, type Instruction } from "./instruction.js";

const sspopchk: Body = (b) => b.fallBackIf(i64.ne(pop(b), b.rs1));

const failCheck: Host = (hart, op) => {
  const expected = hart.mmu.load(hart.ssp, hart.xlen / 8, "shadow-load");
  throw returnMismatch(hart, op, { expected, linkRegister: op.rs1 === X.ra ? X.ra : X.t0, slot: hart.ssp });
};

function ssamoswap(name: string, funct3: string, size: number): Instruction {
  return hostInsn(name, `01001 aq rl rs2 rs1 ${funct3} rd 0101111`, "rd, rs2, (rs1)", (hart, op) => {
    refuse(op, enabledByEnvcfg(hart, ENVCFG.SSE));
    hart.setX(op.rd, BigInt.asIntN(8 * size, hart.mmu.swapShadow(hart.x(op.rs1), size, hart.x(op.rs2))));
  });
}

export const ZICFISS: Instruction[] = having(
  { extension: "zicfiss" },
  ...having(
    { requires: Feature.ShadowStack },
    insn("sspush", "1100111 rs2=00-01 00000 100 00000 1110011", "rs2", (b) => push(b, b.rs2)),
    insn("sspopchk", "110011011100 rs1=00-01 100 00000 1110011", "rs1", sspopchk, {
      checksReturn: true,
      host: failCheck,
    }),
    insn("ssrdp", "110011011100 00000 100 rd!0 1110011", "rd", (b) => b.setRd(b.get(Slot.ssp))),
  ),
  ssamoswap("ssamoswap.w", "010", 4),
  ...having({ xlen: 64 }, ssamoswap("ssamoswap.d", "011", 8)),
);

export const COMPRESSED_ZICFISS: readonly Compressed[] = [
  compressed("011 0 00001 00000 01", "sspush", () => ({ rs2: X.ra })),
  compressed("011 0 00101 00000 01", "sspopchk", () => ({ rs1: X.t0 })),
].map((row) => ({ ...row, extension: "zcmop" }));
