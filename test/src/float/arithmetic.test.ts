import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { add, divide, multiply, squareRoot } from "../../../src/float/arithmetic.js";
import { Flag, Rounding } from "../../../src/float/environment.js";
import { BINARY32, BINARY64, type Datum } from "../../../src/float/format.js";
import { round } from "../../../src/float/round.js";

const { NX, UF, OF, NV } = Flag;
const { RNE, RTZ, RDN, RUP, RMM } = Rounding;

const datum = (value: number) => BINARY64.decode(new BigUint64Array(Float64Array.of(value).buffer)[0]);

function rounded(exact: Datum, rounding: number = RNE, format = BINARY64) {
  const environment = { rounding, flags: 0 };
  const { buffer } = BigUint64Array.of(round(format, exact, environment));
  const value = format === BINARY64 ? new Float64Array(buffer)[0] : new Float32Array(buffer)[0];
  return { value, flags: environment.flags };
}

test("agrees with the host when rounding to nearest", () => {
  const number = fc.oneof(fc.double(), fc.float());
  const property = fc.property(number, number, (a, b) => {
    expect(rounded(add(datum(a), datum(b), RNE)).value).toBe(a + b);
    expect(rounded(multiply(datum(a), datum(b))).value).toBe(a * b);
    expect(rounded(divide(datum(a), datum(b))).value).toBe(a / b);
    expect(rounded(squareRoot(datum(a))).value).toBe(Math.sqrt(a));
    expect(rounded(datum(a), RNE, BINARY32).value).toBe(Math.fround(a));
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

describe.each([
  { name: "RNE", rounding: RNE, awayFromZero: [false, false], overflows: [true, true] },
  { name: "RTZ", rounding: RTZ, awayFromZero: [false, false], overflows: [false, false] },
  { name: "RDN", rounding: RDN, awayFromZero: [false, true], overflows: [false, true] },
  { name: "RUP", rounding: RUP, awayFromZero: [true, false], overflows: [true, false] },
  { name: "RMM", rounding: RMM, awayFromZero: [true, true], overflows: [true, true] },
])("$name", ({ rounding, awayFromZero, overflows }) => {
  test.each([0, 1])("rounds a tie and an overflow, with sign bit %i", (signBit) => {
    const sign = signBit ? -1 : 1;
    expect(rounded(add(datum(sign), datum(sign * 2 ** -53), rounding), rounding)).toEqual({
      value: sign * (awayFromZero[signBit] ? 1 + 2 ** -52 : 1),
      flags: NX,
    });
    expect(rounded(multiply(datum(sign * 2 ** 1023), datum(2)), rounding)).toEqual({
      value: sign * (overflows[signBit] ? Infinity : Number.MAX_VALUE),
      flags: OF | NX,
    });
  });
});

test("detects tininess after rounding", () => {
  const below = (gap: number) => rounded(datum(2 ** -126 * (1 - gap)), RNE, BINARY32);
  expect(below(2 ** -25)).toEqual({ value: 2 ** -126, flags: NX });
  expect(below(2 ** -24)).toEqual({ value: 2 ** -126, flags: UF | NX });
  expect(below(2 ** -23).flags).toBe(0);
});

test("∞ × 0 is invalid even when a quiet NaN is added", () => {
  const product = multiply(datum(Infinity), datum(0));
  expect(rounded(add(product, BINARY64.decode(BINARY64.canonicalNaN), RNE))).toEqual({ value: NaN, flags: NV });
});
