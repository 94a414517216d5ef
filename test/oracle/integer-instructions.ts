/** Random instances of every unprivileged integer instruction that QEMU 7.2 has, and of the float loads and stores. */
import type { Xlen } from "../../src/spec/bits.js";
import type { Random } from "../support/random.js";

/** The bytes at the start of a record that loads and stores may touch. */
export const SCRATCH_SIZE = 32;

/** All but gp and tp, which belong to the probe's loop. */
export const REGISTERS = Array.from({ length: 32 }, (_, index) => index).filter((index) => index !== 3 && index !== 4);

/**
 * Mnemonics on both XLENs, those on RV64 only, and code in which OP is the mnemonic and each other word in capitals
 * stands for a random operand. The same word is the same operand.
 */
const FORMS: [string, string, string][] = [
  ["add sub sll slt sltu xor srl sra or and", "addw subw sllw srlw sraw", "OP XD, XA, XB"],
  ["mul mulh mulhsu mulhu div divu rem remu", "mulw divw divuw remw remuw", "OP XD, XA, XB"],
  ["sh1add sh2add sh3add", "add.uw sh1add.uw sh2add.uw sh3add.uw", "OP XD, XA, XB"],
  ["andn orn xnor max maxu min minu rol ror bclr bext binv bset", "rolw rorw", "OP XD, XA, XB"],
  ["clz ctz cpop sext.b sext.h zext.h orc.b rev8", "clzw cpopw", "OP XD, XA"],
  // QEMU 7.2 counts on into the upper word, where the manual stops at 32. So the lower has a 1, or the upper has none.
  ["", "ctzw", "bseti XA, XA, SHAMTW; OP XD, XA; zext.w XB, XB; OP XB, XB"],
  ["addi slti sltiu xori ori andi", "addiw", "OP XD, XA, IMM"],
  ["slli srli srai rori bclri bexti binvi bseti", "slli.uw", "OP XD, XA, SHAMT"],
  ["", "slliw srliw sraiw roriw", "OP XD, XA, SHAMTW"],
  ["lui auipc", "", "OP XD, UPPER"],
  ["beq bne blt bge bltu bgeu", "", "OP XA, XB, 1f; not XD, XD; 1:"],
  ["jal", "", "OP XD, 1f; not XA, XA; 1:"],
  ["jalr", "", "la BASE, 1f + ODD - (IMM); OP XD, IMM(BASE); not XA, XA; 1:"],
  ["fence fence.tso", "", "OP"],
  ["lb lbu lh lhu lw sb sh sw", "lwu ld sd", "addi BASE, tp, BYTE - (IMM); OP XA, IMM(BASE)"],
  ["flw fld", "", "addi BASE, tp, BYTE - (IMM); OP FA, IMM(BASE); fsd FA, 24(tp)"],
  ["fsw fsd", "", "fld FA, 24(tp); addi BASE, tp, BYTE - (IMM); OP FA, IMM(BASE)"],
  ...["swap", "add", "xor", "and", "or", "min", "max", "minu", "maxu"].map((name): [string, string, string] => [
    `amo${name}.w`,
    `amo${name}.d`,
    "addi BASE, tp, SLOT; OPORDER XD, XA, (BASE)",
  ]),
  // The second sc has no reservation, and fails.
  ["w", "d", "lr.OPORDER XD, (tp); sc.OPORDER XA, XB, (tp); sc.OP XB, XD, (tp)"],

  ["c.mv c.add", "", "OP BASE, NONZERO"],
  ["c.and c.or c.xor c.sub", "c.addw c.subw", "OP CD, CA"],
  ["c.li c.addi", "c.addiw", "OP BASE, SMALL"],
  ["c.andi", "", "OP CD, SMALL"],
  ["c.slli", "", "OP BASE, SHAMTC"],
  ["c.srli c.srai", "", "OP CD, SHAMTC"],
  ["c.lui", "", "OP CD, (SMALL) & 0xfffff"],
  ["c.addi16sp", "", "OP x2, 16 * (SMALL)"],
  ["c.addi4spn", "", "OP CD, x2, 4 * ((IMM) & 0xff | 1 << (SHAMTW & 7))"],
  ["c.nop", "", "OP"],
  ["c.beqz c.bnez", "", "OP CA, 1f; not XD, XD; 1:"],
  ["c.j", "", "OP 1f; not XD, XD; 1:"],
  ["c.jr c.jalr", "", "la BASE, 1f; OP BASE; not XD, XD; 1: mv XA, x1"],
  ["c.lw c.sw", "c.ld c.sd", "addi CA, tp, SLOT - 4 * NEAR; OP CD, 4 * NEAR(CA)"],
  ["c.lwsp c.swsp", "c.ldsp c.sdsp", "addi x2, tp, SLOT - 8 * NEAR; OP BASE, 8 * NEAR(x2)"],
  ["c.fld c.fsd", "", "fld FC, 24(tp); addi CA, tp, SLOT - 8 * NEAR; OP FC, 8 * NEAR(CA); fsd FC, 24(tp)"],
  ["c.fldsp c.fsdsp", "", "fld FA, 24(tp); addi x2, tp, SLOT - 8 * NEAR; OP FA, 8 * NEAR(x2); fsd FA, 24(tp)"],
];

const RV32_FORMS = [
  ["c.jal", "OP 1f; not XD, XD; 1: mv XA, x1"],
  ["c.flw c.fsw", "fld FC, 24(tp); addi CA, tp, SLOT - 4 * NEAR; OP FC, 4 * NEAR(CA); fsd FC, 24(tp)"],
  ["c.flwsp c.fswsp", "fld FA, 24(tp); addi x2, tp, SLOT - 8 * NEAR; OP FA, 8 * NEAR(x2); fsd FA, 24(tp)"],
];

export function templates(xlen: Xlen) {
  const forms = FORMS.map(([both, wide, code]) => [xlen === 64 ? `${both} ${wide}` : both, code]);
  return [...forms, ...(xlen === 32 ? RV32_FORMS : [])].flatMap(([names, code]) =>
    (names.match(/\S+/g) ?? []).map((name) =>
      code.replaceAll("OP", name).replace(/\bc\.[^;]+/, ".option rvc; $&; .option norvc"),
    ),
  );
}

export function instantiate(template: string, xlen: Xlen, random: Random) {
  // A few registers, so that an instruction's operands are often the same one.
  const few = Array.from({ length: 4 }, () => random.pick(REGISTERS));
  const any = () => `x${random.pick(few)}`;
  const nonzero = () => `x${random.pick(few) || 1}`;
  const compressed = () => `x${random.between(8, 15)}`;
  const operands: Record<string, () => string | number> = {
    XD: any,
    XA: any,
    XB: any,
    BASE: nonzero,
    NONZERO: nonzero,
    CD: compressed,
    CA: compressed,
    FA: () => `f${random.between(0, 31)}`,
    FC: () => `f${random.between(8, 15)}`,
    // A base register is set to `BYTE - IMM` past tp, so that must fit an immediate too.
    IMM: () => Math.max(Number(BigInt.asIntN(12, random.pattern(12))), template.includes("BYTE") ? -2000 : -2048),
    SMALL: () => random.between(-32, 31) || 1,
    UPPER: () => Number(random.pattern(20)),
    SHAMT: () => random.between(0, xlen - 1),
    SHAMTW: () => random.between(0, 31),
    SHAMTC: () => random.between(1, xlen - 1),
    ODD: () => random.between(0, 1),
    BYTE: () => random.between(0, SCRATCH_SIZE - 8),
    SLOT: () => 8 * random.between(0, SCRATCH_SIZE / 8 - 1),
    NEAR: () => 2 * random.between(0, 15),
    ORDER: () => random.pick(["", ".aq", ".rl", ".aqrl"]),
  };
  const chosen: Record<string, string> = {};
  return template.replace(/[A-Z]+/g, (word) => (chosen[word] ??= String(operands[word]())));
}
