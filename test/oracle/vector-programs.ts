/** Random cases of every vector instruction, run in QEMU and in both of our tiers. */
import type { Instruction } from "../../src/isa/instruction.js";
import { InstructionSet } from "../../src/isa/instruction-set.js";
import { hex, type Xlen } from "../../src/spec/bits.js";
import { Isa } from "../../src/spec/isa.js";
import { describeVtype, sewOf, vlmaxOf } from "../../src/spec/vtype.js";
import { assemble, RAM_BASE } from "../support/asm.js";
import { bareMachine } from "../support/machine.js";
import type { Random } from "../support/random.js";
import { runQemu, TIERS } from "./qemu.js";

const MIB = 1 << 20;
const [POOL, RESULTS] = [8 * MIB, 9 * MIB];
/** The pool has one stretch of each kind of data. A case's memory operand is a copy of part of it. */
const [STRETCH, MEMORY] = [16384, 2048];
const KINDS = [
  "integers",
  "half",
  "single",
  "double",
  "plain single",
  "plain double",
  "whole single",
  "whole double",
  "offsets",
];
const SCALARS = 64;

export interface Plan {
  xlen: Xlen;
  vlen: number;
  random: Random;
  /** How many cases of each instruction. Those of segments, which are many, get one. */
  repeats: number;
  cpu: string;
  /** Instructions to leave out. */
  except?: RegExp;
}

function pool(random: Random) {
  const view = new DataView(new ArrayBuffer(KINDS.length * STRETCH));
  const special = (width: number, fraction: number) => {
    const top = (1 << (width - fraction - 1)) - 1;
    const exponent = random.pick([0, 1, top, top - 1, random.between(0, top), (top >> 1) + random.between(-3, 12)]);
    return (random.bits(1) << BigInt(width - 1)) | (BigInt(exponent) << BigInt(fraction)) | random.pattern(fraction);
  };
  const packed = (width: number, element: () => bigint) =>
    Array.from({ length: 64 / width }, element).reduce((all, value) => (all << BigInt(width)) | value);
  const single = (value: () => number) => () => new BigUint64Array(Float32Array.of(value(), value()).buffer)[0];
  const double = (value: () => number) => () => new BigUint64Array(Float64Array.of(value()).buffer)[0];
  const [plain, whole] = [() => (random.word() - 2 ** 30) / 1234567, () => random.between(-2, 9)];
  const makers = [
    (width = random.pick([8, 16, 32, 64])) => packed(width, () => random.pattern(width)),
    () => packed(16, () => special(16, 10)),
    () => packed(32, () => special(32, 23)),
    () => special(64, 52),
    ...[plain, whole].flatMap((value) => [single(value), double(value)]),
    () => BigInt(random.between(0, 255)),
  ];
  for (let at = 0; at < view.byteLength; at += 8) view.setBigUint64(at, makers[Math.floor(at / STRETCH)](), true);
  return new Uint8Array(view.buffer);
}

const isScalar = ({ extension }: Instruction) => !/^z?v/.test(extension ?? "");

/** One case: the instruction uses a0, a1, fa0 and fa1, and vector registers that are apart or the same. */
function caseOf(instruction: Instruction, set: InstructionSet, { random, vlen, xlen }: Plan) {
  const { name, syntax, pattern, bodyFor } = instruction;
  const isMemory = syntax.includes("(rs1)");
  const isFloat = /^(vm?f(?!irst)|f)/.test(name);
  let [vtype, word] = [0, 0];
  // Most cases should be legal, and the compiler can tell for most instructions.
  for (let tries = random.oneIn(8) ? 1 : 6; tries > 0; tries--) {
    do vtype = random.between(0, 31) | (random.between(0, 3) << 6);
    while (!vlmaxOf(vtype, vlen));
    const [rd, rs1, rs2] = [
      random.pick([8, 8, 8, 8, 8, 12, 9, syntax.startsWith("vs3") ? 8 : 0]),
      random.pick([24, 24, 24, 26]),
      16,
    ];
    const operands = {
      rd: /^f?rd/.test(syntax) ? 10 : random.oneIn(8) && !isMemory ? rs2 : rd,
      rs1: /\bf?rs1/.test(syntax) ? 10 : /zimm|constant/.test(syntax) ? random.between(0, 31) : rs1,
      rs2: /\bf?rs2/.test(syntax) ? 11 : rs2,
      rs3: 11,
      rm: random.pick([0, 1, 2, 3, 4, 7]),
      imm: name.startsWith("vset")
        ? random.between(0, 255)
        : isScalar(instruction) && isMemory
          ? 8
          : random.between(0, 63),
    };
    const unmasked = !(pattern.mask & (1 << 25)) && syntax.endsWith("vm") && random.oneIn(2);
    word = (pattern.encode(operands) | (unmasked ? 1 << 25 : 0)) >>> 0;
    const op = set.decode(word);
    if (!bodyFor || (op && bodyFor(op, vtype, set.isa))) break;
  }
  const sew = isScalar(instruction)
    ? ({ h: 16, s: 32 }[name.at(-1)!] ?? 64)
    : sewOf(vtype) * (name.startsWith("vfn") && name.endsWith("w") ? 2 : 1);
  const floats = sew === 16 ? [1] : sew === 32 ? [2, 4, 4, 6] : [3, 5, 5, 7];
  const kind = isFloat && !/cvt\.f\.x/.test(name) ? random.pick(floats) : random.pick([0, 0, 0, 8]);
  const place = (of = kind) => `${RAM_BASE} + ${POOL + of * STRETCH + 8 * random.between(0, 1500)}`;
  const most = vlmaxOf(vtype, vlen);
  const indexWidth = /ei(\d+)\.v$/.exec(name)?.[1];
  const vl = random.oneIn(2) ? most : random.between(0, most);
  const setUp = `
    li a0, ${place(0)}; li a1, ${place()}; li a2, ${place()}; li a3, ${place()}
    call fill
    ${indexWidth ? `vsetvli t0, x0, e${indexWidth}, m8, ta, ma; li t0, 255; vand.vx v16, v16, t0` : ""}
    ${sew < 64 && !random.oneIn(16) ? ["fa0, (a1)", "fa1, (a2)"].map((it) => `fl${sew === 32 ? "w" : "h"} ${it}`).join("\n") : ""}
    li t0, ${vl}; .word ${0x2f057 | (vtype << 20)}
    li t0, ${(random.oneIn(3) ? random.between(0, 4) << 5 : 0) | random.between(0, 1)}; csrw fcsr, t0
    csrwi vcsr, ${2 * random.between(0, 3)}
    ${isMemory ? `addi a0, gp, ${600 + 8 * random.between(0, 40)}; li a1, ${random.between(-4, 8) * (most > 128 ? 0 : 1)}` : `li a0, ${random.oneIn(3) ? random.between(0, most + 1) : BigInt.asIntN(xlen, random.pattern(xlen))}; li a1, ${name === "vsetvl" ? random.between(0, 300) : BigInt.asIntN(xlen, random.pattern(xlen))}`}
    ${isMemory && bodyFor && vl > 8 && random.oneIn(8) ? "csrwi vstart, 1" : ""}`;
  return { word, vtype, code: `${setUp}\n.word ${word}\ncall dump` };
}

function program(cases: { code: string }[], { xlen, vlen }: Plan) {
  const [group, store] = [vlen, xlen === 64 ? "sd" : "sw"];
  return `
      la t0, skip; csrw mtvec, t0
      li t0, 0x6600; csrs mstatus, t0
      li gp, ${RAM_BASE} + ${RESULTS}
      j start
    skip:
      csrr s1, mcause; csrr t0, mepc; addi t0, t0, 4; csrw mepc, t0; csrwi vstart, 0
      mret
    fill:
      li s1, 0; mv t0, gp; mv t1, a0; li t2, ${MEMORY / group}
    1:vl8re8.v v0, (t1); vs8r.v v0, (t0); addi t0, t0, ${group}; addi t1, t1, ${group}; addi t2, t2, -1; bnez t2, 1b
      vl8re8.v v8, (a3); vl8re8.v v16, (a2); vl8re8.v v24, (a1); fld fa0, (a1); fld fa1, (a2)
      ret
    dump:
      li t0, ${MEMORY}; add gp, gp, t0
      ${["fcsr", "vcsr", "vl", "vtype", "vstart"].map((csr, i) => `csrr t0, ${csr}; ${store} t0, ${8 * i}(gp)`).join("\n")}
      ${store} s1, 40(gp); ${store} a0, 48(gp); fsd fa0, 56(gp); addi gp, gp, ${SCALARS}
      ${[0, 8, 16].map((first) => `vs8r.v v${first}, (gp); addi gp, gp, ${group}`).join("\n")}
      ret
    start:
      ${cases.map(({ code }, i) => code + (i % 8 ? "" : "\nauipc t1, 0; addi t1, t1, 12; jr t1")).join("\n")}
      li t0, 0x100000; li t1, 0x5555
      j power_off
    .balign 4096
    power_off:
      sw t1, (t0); j .`;
}

/** The cases in which a tier leaves other memory, registers or CSRs than QEMU, and how many cases did not trap. */
export async function compareVectors(plan: Plan) {
  const { xlen, vlen, repeats, except, random } = plan;
  const isa = Isa.default(xlen, "off", vlen);
  const set = new InstructionSet(xlen, "off", isa);
  const chosen = [
    ...set.vectors,
    ...set.all.filter(({ extension }) => /^(v|zfa|zfh|zfhmin|zbc)$/.test(extension ?? "")),
  ];
  const cases = chosen
    .filter(({ name, extension }) => !except?.test(`${name} ${extension}`))
    .flatMap((instruction) =>
      Array.from({ length: instruction.name.includes("seg") ? 1 : repeats }, () => caseOf(instruction, set, plan)),
    );
  const size = MEMORY + SCALARS + 3 * vlen;
  const { bytes, symbols } = assemble(program(cases, plan), { xlen });
  const image = new Uint8Array(RESULTS + MIB * Math.ceil((cases.length * size) / MIB) + 4 * MIB);
  image.set(bytes);
  image.set(pool(random), POOL);
  const expected = await runQemu(xlen, image, ["-cpu", plan.cpu], 120_000);
  const recordOf = (ram: Uint8Array, index: number) =>
    Buffer.from(ram.subarray(RESULTS + index * size, RESULTS + (index + 1) * size));

  const differences = Object.entries(TIERS).flatMap(([tier, compileAfter]) => {
    const machine = bareMachine(image, {
      xlen,
      isa,
      dialect: "off",
      compileAfter,
      ram: [{ base: RAM_BASE, size: image.length }],
    });
    machine.breakpoints.add(symbols.power_off);
    machine.run(100_000_000, { breakpoint: () => true });
    const ram = machine.ram.view(RAM_BASE, image.length)!;
    return cases.flatMap(({ word, vtype }, index) => {
      const [theirs, ours] = [recordOf(expected, index), recordOf(ram, index)];
      if (theirs.equals(ours)) return [];
      const at = theirs.findIndex((byte, i) => byte !== ours[i]) & ~7;
      const show = (record: Buffer) => `${hex(record.readBigUInt64LE(at))} (cause ${record[MEMORY + 40]})`;
      return `${tier}: ${set.disassemble(word, 0n)} [${describeVtype(vtype)}, vl ${theirs.readUInt32LE(MEMORY + 16)}] at ${at - MEMORY}: ${show(ours)}, not ${show(theirs)}`;
    });
  });
  return {
    differences,
    cases: cases.length,
    ran: cases.filter((_, index) => recordOf(expected, index)[MEMORY + 40] === 0).length,
  };
}
