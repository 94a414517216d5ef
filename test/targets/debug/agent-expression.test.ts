import { describe, expect, it } from "vitest";
import { evaluate } from "../../../targets/debug/agent-expression.js";
import { mendFrameBases } from "../../../targets/debug/frame-base.js";

const scope = {
  register: (number: number) => BigInt(number) * 100n,
  memory: (address: bigint, length: number) =>
    Uint8Array.of(0x81, 2, 3, 4, 5, 6, 7, 8).subarray(Number(address), Number(address) + length),
};
const run = (code: string) => BigInt.asIntN(64, evaluate(Buffer.from(code.replaceAll(" ", ""), "hex"), scope));
const MINUS_7 = "22f9 1608";

describe("agent expressions", () => {
  it.each([
    ["add", "2205 2203 02", 8n],
    ["sub", "2203 2205 03", -2n],
    ["mul wraps", "25 8000000000000001 2202 04", 2n],
    ["div_signed", `${MINUS_7} 2202 05`, -3n],
    ["div_unsigned", `${MINUS_7} 2202 06`, 0x7ffffffffffffffcn],
    ["rem_signed", `${MINUS_7} 2202 07`, -1n],
    ["rem_unsigned", `${MINUS_7} 2202 08`, 1n],
    ["lsh", "2203 2204 09", 48n],
    ["lsh by a huge count", `2203 ${MINUS_7} 09`, 0n],
    ["rsh_signed", `${MINUS_7} 2201 0a`, -4n],
    ["rsh_unsigned", `${MINUS_7} 223c 0b`, 15n],
    ["log_not", "2200 0e", 1n],
    ["bit_and", "220c 220a 0f", 8n],
    ["bit_or", "220c 220a 10", 14n],
    ["bit_xor", "220c 220a 11", 6n],
    ["bit_not", "2200 12", -1n],
    ["equal", "2205 2205 13", 1n],
    ["less_signed", `${MINUS_7} 2201 14`, 1n],
    ["less_unsigned", `${MINUS_7} 2201 15`, 0n],
    ["ext beyond the width", "22f9 16ff", 0xf9n],
    ["zero_ext", `${MINUS_7} 2a08`, 0xf9n],
    ["ref8", "2200 17", 0x81n],
    ["ref16, misaligned", "2201 18", 0x0302n],
    ["ref32", "2200 19", 0x04030281n],
    ["ref64", "2200 1a", 0x0807060504030281n],
    ["if_goto, taken", "2209 2201 200009 2208", 9n],
    ["if_goto, not taken", "2209 2200 200009 2208", 8n],
    ["goto", "2209 210007 2208", 9n],
    ["const16", "23 1234", 0x1234n],
    ["const32", "24 92345678", 0x92345678n],
    ["reg", "26 0102", 25800n],
    ["dup", "2203 28 04", 9n],
    ["pop", "2203 2204 29", 3n],
    ["swap", "2203 2205 2b 03", 2n],
    ["pick", "2201 2202 2203 3202", 1n],
    ["rot makes a b c into c a b", "2201 2202 2203 33 29 29", 3n],
    ["rot leaves b on top", "2201 2202 2203 33", 2n],
  ])("%s", (_name, code, value) => expect(run(`${code} 27`)).toBe(value));

  it.each([
    ["210000", /steps/],
    ["02 27", /underflows/],
    ["2201 2200 05 27", /zero/],
    ["2206 19 27", /memory at 0x6/],
    ["2201", /past its end/],
    ["21ffff", /past its end/],
    ["01 27", /0x1 is not supported/],
  ])("refuses %s", (code, reason) => expect(() => run(code)).toThrow(reason));
});

describe("mending frame bases", () => {
  const mend = (code: string) => Buffer.from(mendFrameBases(Buffer.from(code, "hex"))).toString("hex");

  it("widens the base of a local, as GDB 13 compiles it", () => {
    expect(mend("260008162022ec16080219162027")).toBe("260008164022ec16080219162027");
    expect(mend("2600022a081727")).toBe("2600022a401727");
  });

  it.each([
    ["an int in s0, compared", "260008162022041327"],
    ["an int in s0, plus 4", "2600081620220402162027"],
    ["a constant that looks like a frame base", "25260008162019000027"],
  ])("leaves alone %s", (_name, code) => expect(mend(code)).toBe(code));
});
