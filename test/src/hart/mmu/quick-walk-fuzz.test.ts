import { expect, test } from "vitest";
import { Translation } from "../../../../src/hart/mmu/translation.js";
import { Trap } from "../../../../src/hart/trap.js";
import { Mode } from "../../../../src/spec/mode.js";
import { RAM_BASE } from "../../../support/asm.js";
import { bareMachine } from "../../../support/machine.js";
import { randomFrom } from "../../engine/random-guest.js";

const RUNS = process.env.FUZZ_RUNS ? Number(process.env.FUZZ_RUNS) / 100 : 12;
const SCHEMES = [
  { xlen: 32, mode: 1n << 31n, levels: 2, indexBits: 10 },
  { xlen: 64, mode: 8n << 60n, levels: 3, indexBits: 9 },
  { xlen: 64, mode: 10n << 60n, levels: 5, indexBits: 9 },
] as const;
const ACCESSES = ["fetch", "load", "store", "amo", "shadow-load", "shadow-store"] as const;
/** The page tables are these first pages of RAM, and any of them may be a root, a table below it, or both. */
const TABLES = 5;
const LEAVES = [0xcf, 0xc7, 0xdf, 0xd7, 0x47, 0x43, 0x5b, 0xc5, 0xd5, 0x45, 0xc9, 0x07, 0xcd];

test("after any edits and switches, the TLB and the quick walk give what the reference walk gives", () => {
  let passed = 0;
  for (let seed = 1; seed <= RUNS; seed++) {
    const { below, pick } = randomFrom(seed);
    const { xlen, mode, levels, indexBits } = SCHEMES[seed % SCHEMES.length];
    const machine = bareMachine(new Uint8Array(), { xlen, harts: 2, dialect: seed & 1 ? "draft" : "ratified" });
    const size = xlen / 8;
    const last = 2 ** indexBits - 1;
    const set = (hart, name, value) => machine.csrs.get(name)!.write!(hart, BigInt.asUintN(xlen, BigInt(value)));
    const frame = (page) => (RAM_BASE >> 12n) + BigInt(page);
    const edit = (table = below(TABLES), index = pick([0, last])) => {
      const pointer = (frame(below(TABLES)) << 10n) | 1n;
      const leaf = (frame(pick([0, 0, 8, 9, 512])) << 10n) | BigInt(below(8) ? pick(LEAVES) : below(256));
      const odd = xlen === 64 && !below(16) ? 1n << BigInt(54 + below(10)) : 0n;
      machine.ram.store(table * 4096 + index * size, size, (below(2) ? pointer : leaf) | odd);
    };
    const changes = [
      () => edit(),
      () => edit(),
      (hart) => set(hart, "satp", mode | frame(below(3))),
      (hart) => set(hart, "mstatus", pick([0, 1 << 18, 1 << 18, 1 << 19])),
      (hart) => set(hart, "pmpcfg0", pick([0x1f00, 0x1f00, 0x1f19, 0x1f18, 0x1f11])),
      (hart) => set(hart, "pmpaddr0", (frame(pick([1, 2, 8])) << 10n) | 0x1ffn),
      (hart) => (
        set(hart, "menvcfg", pick([8n | (3n << 60n), 0n])),
        xlen === 32 && set(hart, "menvcfgh", pick([3 << 28, 0]))
      ),
      () => machine.apply({ kind: "schedule", harts: [below(2)] }),
      () => machine.ram.markClean(),
    ];
    for (let i = 0; i < 2 * TABLES; i++) edit(i >> 1, i & 1 ? last : 0);
    for (const hart of machine.harts) {
      for (const [name, value] of Object.entries({ pmpaddr1: -1, pmpcfg0: 0x1f00, satp: mode | frame(0) }))
        set(hart, name, value);
    }

    for (let step = 0; step < 4000; step++) {
      if (!below(8)) pick(changes)(below(8) ? machine.current : pick(machine.harts));
      let address = 0n;
      for (let level = 0; level < levels; level++)
        address = (address << BigInt(indexBits)) | BigInt(pick([0, 0, last]));
      address = BigInt.asUintN(xlen, BigInt.asIntN(levels * indexBits + 12, (address << 12n) + 64n));
      const [hart, access, from] = [machine.current, pick(ACCESSES), pick([Mode.S, Mode.U])];
      const expected = new Translation(hart, address, 4, access, from).resolve();
      if (!(expected instanceof Trap)) machine.ram.store(expected.offset!, 4, BigInt(step));
      const actual = hart.mmu.tryLoad(address, 4, access, from);
      const wanted = expected instanceof Trap ? expected.reason : BigInt(step);
      if ((actual instanceof Trap ? actual.reason : actual) !== wanted)
        expect(actual, `seed ${seed}, step ${step}`).toBe(wanted);
      if (!(expected instanceof Trap)) passed++;
    }
  }
  expect(passed).toBeGreaterThan(100 * RUNS);
});
