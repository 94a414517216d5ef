import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { InstructionSet } from "../../src/isa/instruction-set.js";
import { hex, type Xlen } from "../../src/spec/bits.js";
import { DIALECTS } from "../../src/hart/cfi/dialects.js";
import { csrTable } from "../../src/hart/csrs/table.js";
import { lengthOf } from "../../src/spec/encoding.js";
import { rounds } from "../support/random.js";

const WORDS = 40_000;
const C_NOP = 0x0001;
const FEATURES =
  "+m,+a,+f,+d,+c,+h,+zba,+zbb,+zbs,+zcb,+zcmop,+zimop,+zicond,+zicbom,+zicboz,+zawrs,+svinval,+v,+zvbb,+zvfh,+zfh,+zfa,+zbc";
const INVALID = "invalid";

type Rewrites = [RegExp, string | ((...groups: string[]) => string)][];

/** LLVM names compressed instructions, and we show what they stand for. These are the manual's expansions. */
const EXPANSIONS: Rewrites = [
  [/^unimp$/, "csrrw zero, cycle, zero"],
  [/^c\.unimp$/, INVALID],
  [/^c\.(nop|mop\.\d+)$/, "addi zero, zero, 0"],
  [/^c\.nop /, "addi zero, zero, "],
  [/^c\.li (\w+)/, "addi $1, zero"],
  [/^c\.mv (\w+)/, "add $1, zero"],
  [/^c\.addi4spn/, "addi"],
  [/^c\.addi16sp/, "c.addi"],
  [/^c\.(addi?w?|subw?|andi?|x?or|mul|s[lr][la]i) (\w+)/, "$1 $2, $2"],
  [/^c\.zext\.b (\w+)/, "andi $1, $1, 255"],
  [/^c\.zext\.w (\w+)/, "add.uw $1, $1, zero"],
  [/^c\.not (\w+)/, "xori $1, $1, -1"],
  [/^c\.([sz]ext\.[bh]) (\w+)/, "$1 $2, $2"],
  [/^c\.(beq|bne)z (\w+)/, "$1 $2, zero"],
  [/^c\.j /, "jal zero, "],
  [/^c\.jal /, "jal ra, "],
  [/^c\.jr (\w+)/, "jalr zero, 0($1)"],
  [/^c\.jalr (\w+)/, "jalr ra, 0($1)"],
  [/^c\.(\w+?)(sp)?\b/, "$1"],
];

/** Two spellings of one instruction, brought to one. Both disassemblers' texts pass through these. */
const SPELLINGS: Rewrites = [
  [/^(<unknown>|\.[24]byte .*)$/, INVALID],
  [/0x[0-9a-f]+/, (number) => `${BigInt(number)}`],
  [/, dyn$/, ""],
  [/^(fcvt\.(d\.(s|h|wu?)|s\.h) .*), rne$/, "$1"],
  [/^pause$/, "fence w, 0"],
  [/^lpad/, "auipc zero,"],
  [/^prefetch\.(.) (.*)\((.*)\)/, (_, kind, offset, base) => `ori zero, ${base}, ${+offset + "ir-w".indexOf(kind)}`],
  // A reserved rounding mode decodes, and then traps.
  [/^f[a-z]+\.[a-z.]+ .*, [56]$/, INVALID],
];

const rewrite = (text: string, rules: Rewrites) => rules.reduce((s, [from, to]) => s.replace(from, to as string), text);

/** What llvm-objdump makes of each encoding, as though it stood at 4 × its index. */
function objdump(xlen: Xlen, encodings: number[], features: string) {
  const run = (tool: string, args: string, input: Uint8Array) =>
    execFileSync(`llvm-${tool}-22`, args.split(" "), { input, maxBuffer: 1 << 26 });
  const words = Uint32Array.from(encodings, (raw) => (lengthOf(raw) === 4 ? raw : raw | (C_NOP << 16)));
  const elf = run("objcopy", `-I binary -O elf${xlen}-littleriscv - -`, new Uint8Array(words.buffer));
  const listing = run(
    "objdump",
    `-Dz -j .data -M no-aliases --no-show-raw-insn --no-print-imm-hex --mattr=${features} -`,
    elf,
  );
  const lines = listing.toString().matchAll(/^ *[0-9a-f]*[048c]:\s+(\S+)\t?(.*?)( <.*)?$/gm);
  const texts = Array.from(lines, ([, name, operands]) => `${name} ${operands}`.trim());
  expect(texts.length).toBe(encodings.length);
  return texts;
}

function differences(set: InstructionSet, encodings: number[]) {
  const plain = objdump(set.xlen, encodings, FEATURES);
  // With Zicfiss, LLVM rejects the may-be-operations around its instructions, so both readings are needed.
  const shadow = objdump(set.xlen, encodings, `${FEATURES},+experimental-zicfiss`);
  const csrs = new Set(csrTable(set.xlen, DIALECTS[set.dialect]).map(({ name }) => name));
  return encodings.flatMap((raw, index) => {
    let llvm = rewrite(/^(c\.)?ss/.test(shadow[index]) ? shadow[index] : plain[index], EXPANSIONS);
    // LLVM names CSRs that we lack.
    llvm = llvm.replace(/(?<=^csrr\w+ \w+, )\w+/, (name) => (csrs.has(name) ? name : `${raw >>> 20}`));
    llvm = rewrite(llvm, SPELLINGS);
    const ours = rewrite(set.disassemble(raw, BigInt(4 * index)), SPELLINGS);
    // The manual says to ignore a fence's reserved fields, which LLVM refuses.
    const isLooseFence = llvm === INVALID && ours.startsWith("fence") && (raw & 0x607f) === 0x000f;
    return llvm === ours || isLooseFence ? [] : { raw: hex(raw), llvm, ours };
  });
}

test.each([64, 32] as const)("RV%i reads every compressed encoding as LLVM does", (xlen) => {
  const halfwords = Array.from({ length: 1 << 16 }, (_, raw) => raw).filter((raw) => lengthOf(raw) === 2);
  expect(differences(new InstructionSet(xlen, "ratified"), halfwords).slice(0, 20)).toEqual([]);
});

describe.each(rounds())("RV$xlen, seed $seed", ({ xlen, random }) => {
  test("reads instructions of either XLEN, their neighbours and random words as LLVM does", () => {
    const instructions = ([64, 32] as const)
      .flatMap((each) => new InstructionSet(each, "ratified"))
      .flatMap(({ all, vectors }) => [...all, ...vectors]);
    const instance = () => {
      const { mask, match } = random.pick(instructions).pattern;
      return match | (Number(random.pattern(32)) & ~mask);
    };
    const shapes = [instance, instance, () => instance() ^ (1 << random.between(2, 31)), () => random.word() | 3];
    const words = Array.from({ length: WORDS }, () => random.pick(shapes)() >>> 0);
    // Five ones at the bottom would start a longer instruction.
    const encodings = words.filter((word) => (word & 31) !== 31);
    expect(differences(new InstructionSet(xlen, "ratified"), encodings).slice(0, 20)).toEqual([]);
  });
});
