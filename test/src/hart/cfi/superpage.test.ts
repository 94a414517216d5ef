import { expect, test } from "vitest";
import { boot } from "../../../support/machine.js";

// The draft checks a page's type in step 5 of the walk, and a superpage's alignment in step 6.
test.each([
  ["sspush ra", "an ordinary", ".word 0x81c0c073", 0xc7, 7],
  ["sspop t0", "an ordinary", ".word 0x81c042f3", 0xc7, 5],
  ["a store", "a shadow", "sd zero, 0x100(zero)", 0xc5, 7],
  ["sspush ra", "a shadow", ".word 0x81c0c073", 0xc5, 15],
])("in the draft, %s to %s superpage that is misaligned", (_, __, instruction, flags, cause) => {
  const machine = boot(
    `li t0, -1; csrw pmpaddr0, t0; csrwi pmpcfg0, 0x1f
     li t0, 1 << 60; csrw menvcfg, t0
     li a0, 0x80100000; li t0, 0x20000400 | ${flags}; sd t0, (a0)
     li t0, 8 << 60 | 0x80100; csrw satp, t0
     li t0, 0x108; csrw 0x20, t0
     li t0, 1 << 17 | 1 << 11; csrw mstatus, t0
     ${instruction}`,
    { dialect: "draft" },
  );
  expect(machine.run(100, { trap: () => true })).toMatchObject({ trap: { cause } });
});
