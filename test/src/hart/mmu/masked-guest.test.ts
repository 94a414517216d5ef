/** A guest physical address of Sv57x4 has 59 bits, so even the shorter pointer mask reaches into it. */
import { expect, test } from "vitest";
import { Isa } from "../../../../src/spec/isa.js";
import { Bench, FRAME, OK, PAGE, setUp } from "../bench.js";
import { bit, U } from "../manual.js";
import { ANY, GUEST_PHYSICAL, PageTables } from "./page-tables.js";

const PMLEN_7 = 2n << 32n;
const TAGGED = GUEST_PHYSICAL | bit(57);

test.each([
  ["VS", "henvcfg"],
  ["VU", "senvcfg"],
] as const)("in %s, a mask of seven bits in %s applies at once to an address that has been used", (mode, csr) => {
  const bench = setUp(64, {}, new Bench(64, Isa.default(64)));
  const tables = new PageTables(bench, "hgatp", "Sv57");
  tables.map(GUEST_PHYSICAL, FRAME, ANY | U);
  tables.map(TAGGED, FRAME + PAGE, ANY | U);
  bench.poke(FRAME, 1n);
  bench.poke(FRAME + PAGE, 2n);
  const load = () => [bench.access(mode, "load", TAGGED), bench.a0];
  expect(load()).toEqual([OK, 2n]);
  bench.write({ [csr]: PMLEN_7 });
  expect(load()).toEqual([OK, 1n]);
});
