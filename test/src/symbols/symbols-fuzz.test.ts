import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { demangle } from "../../../src/symbols/demangle/demangle.js";
import { ObjectFile } from "../../../src/symbols/object-file.js";
import { CLANG, GCC } from "../../support/files.js";
import { Random } from "../../support/random.js";
import { buildSample, codeAddresses } from "./programs.js";

const RUNS = Number(process.env.FUZZ_RUNS ?? 250);

test.each([
  [GCC, "-gdwarf-2"],
  [GCC, "-gdwarf-5"],
  [CLANG, "-gdwarf-5"],
  [CLANG, "-g -Wl,--compress-debug-sections=zstd"],
])("damaged debug information costs only lines (%#)", (compiler, flags) => {
  const bytes = readFileSync(buildSample(compiler, ["-O2", ...flags.split(" ")]));
  const whole = new ObjectFile("whole", bytes);
  const [elf, addresses] = [whole.elf()!, codeAddresses(whole, 8)];
  const targets = [
    ...elf.sections.filter((_, index) => /^\.debug_(?!loc|frame|aranges)/.test(elf.sectionNames()[index])),
    { offset: elf.header.shoff, size: BigInt(bytes.length) - elf.header.shoff },
  ];
  const random = new Random(15);
  const counts = new Set<number>();
  for (let run = 0; run < RUNS; run++) {
    const damaged = Buffer.from(bytes);
    for (let edits = random.between(1, 4); edits > 0; edits--) {
      const { offset, size } = random.pick(targets);
      const at = Number(offset) + random.between(0, Number(size) - 1);
      damaged.subarray(at, at + random.pick([1, 1, 1, 4, 12])).fill(random.pick([0, 0x80, 0xff, random.word() & 0xff]));
    }
    const file = new ObjectFile("damaged", damaged);
    const frames = addresses.flatMap((address) => file.sourceAt(address));
    const odd = frames.filter(
      (it) => /\p{Cc}/u.test(it.function + it.file) || !Number.isInteger(it.line) || it.line < 0,
    );
    expect(odd).toEqual([]);
    counts.add(frames.length);
  }
  // Some damage is harmless, some is total, and some in between.
  expect(counts.size).toBeGreaterThan(2);
});

test("a damaged name comes back as some text of bounded length", () => {
  const names = [
    "_ZNSt6vectorIS_IiSaIiEESaIS1_EE12emplace_backIJRKS1_EEEDTcl1fspfp_EEDpOT_",
    "_ZZN1a1fIPFviEEEvT_ENKUlRA3_KcE_clES5_",
    "_RINvNtCs1234_4core3ptr13drop_in_placeDG_INtNtB4_3ops2FnTRL0_hEEp6OutputuEL_EB4_",
    "_ZN4core3ptr23drop_in_place$LT$u8$GT$17h0123456789abcdefE",
  ];
  const random = new Random(15);
  for (let run = 0; run < 10 * RUNS; run++) {
    const [name, other] = [random.pick(names), random.pick(names)];
    const [cut, from] = [random.between(2, name.length), random.between(2, other.length)];
    const text = demangle(
      name.slice(0, cut) + other.slice(from, from + random.between(0, 9)) + name.slice(cut + random.between(0, 3)),
    );
    expect(text).toMatch(/^(?!.*(undefined|NaN|\0)).{1,65536}$/);
  }
});
