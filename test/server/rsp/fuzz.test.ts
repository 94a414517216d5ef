import fc from "fast-check";
import { pino } from "pino";
import { describe, expect, it } from "vitest";
import { COMMANDS } from "../../../server/monitor/commands.js";
import { FrameReader } from "../../../server/rsp/framing.js";
import { PACKETS } from "../../../server/rsp/packets/index.js";
import { UserError } from "../../../src/spec/user-error.js";
import { evaluate } from "../../../targets/debug/agent-expression.js";
import { hexOf, packet, RspClient, served } from "../../support/rsp.js";

const { FUZZ_RUNS, FUZZ_SEED = 1 } = process.env;
/** `quick` cases in CI. In a long run, a property that costs `weight` times as much gets that many times fewer. */
const runs = (quick: number, weight = 1) => ({
  seed: Number(FUZZ_SEED),
  numRuns: FUZZ_RUNS ? Math.ceil(Number(FUZZ_RUNS) / weight) : quick,
});

const bytes = (maxLength: number) =>
  fc.uint8Array({ maxLength, size: "max" }).map((array) => Buffer.from(array).toString("latin1"));
const joined = (part: fc.Arbitrary<string>, maxLength: number, separator = "") =>
  fc.array(part, { maxLength }).map((parts) => parts.join(separator));
const number = fc.oneof(
  fc.constantFrom("0", "1", "2", "4", "8", "20", "-1", "ffffffff", "ffffffffffffffff", "10000000", "2004000", "100000"),
  fc.integer({ min: 0x8000_0000, max: 0x8000_2000 }).map((n) => n.toString(16)),
  fc.nat(4300).map((n) => n.toString(16)),
);
const hexBytes = (length: number) =>
  fc.uint8Array({ minLength: length, maxLength: length }).map((array) => Buffer.from(array).toString("hex"));
const template = (parts: TemplateStringsArray, ...fields: fc.Arbitrary<string>[]) =>
  fc.tuple(...fields).map((values) => String.raw(parts, ...values));

const word = fc.oneof(
  fc.constantFrom("on", "off", "halt", "go", "main", "$ssp", "$pc+2", "$shadow_stack", "-", "2", "wrong_label"),
  number.map((digits) => `0x${digits}`),
  fc.string(),
);
const commandLine = template`${fc.constantFrom("", ...COMMANDS.map(({ name }) => name))} ${joined(word, 3, " ")}`;
const query = fc
  .dictionary(fc.constantFrom("hart", "start", "count", "word", "address", "go"), fc.oneof(fc.nat(9), fc.jsonValue()))
  .chain((fields) =>
    fc
      .constantFrom("status", "shadow-stack", "disassemble", "catch", "blame", "__proto__")
      .map((name) => JSON.stringify({ query: name, ...fields })),
  );

const wellFormed = fc.oneof(
  template`${fc.constantFrom("m", "qCRC:")}${number},${number}`,
  template`${fc.constantFrom("Z", "z")}${fc.constantFrom(..."01234")},${number},${number}`,
  template`Z0,${number},4;X6,${hexBytes(6)}`,
  template`M${number},8:${hexBytes(8)}`,
  template`P${number}=${fc.oneof(hexBytes(8), hexBytes(4))}`,
  template`${fc.constantFrom("p", "Hg", "Hc", "T", "c", "s", "C", "S", "vCont;s:", "vCont;c;S")}${number}`,
  template`vCont;r${number},${number};c`,
  template`qRcmd,${commandLine.map(hexOf)}`,
  template`qshadowhart.query:${query.map(hexOf)}`,
  fc.constantFrom("c", "s", "bs", "bc", "g", "?", "!", "QPassSignals:4;b", "QStartNoAckMode"),
);
const malformed = template`${fc.constantFrom(...PACKETS.map(({ name }) => name))}${joined(
  fc.oneof(number, fc.constantFrom(...",:;=X}"), bytes(3)),
  6,
)}`;
const traffic = fc.oneof(
  { arbitrary: wellFormed.map(packet), weight: 12 },
  { arbitrary: malformed.map(packet), weight: 4 },
  { arbitrary: fc.constantFrom("\x03", "+", "-"), weight: 2 },
  { arbitrary: bytes(20), weight: 1 },
);

/** A server that keeps what it logs as errors: a fault of its own. */
async function watched() {
  const errors: string[] = [];
  const log = pino({ level: "error" }, { write: (line) => void errors.push(line) });
  return { errors, ...(await served("example:smash", { harts: 2 }, { log, history: 16 << 20 })) };
}

describe("fuzzing", () => {
  it("the parser gives the same frames for any split, and finds a packet after any noise", () => {
    const noise = joined(fc.oneof(fc.constantFrom(..."$#+-\x03}*"), bytes(4), traffic), 12);
    fc.assert(
      fc.property(noise, fc.nat(), (stream, cut) => {
        const whole = stream + packet("qC");
        const at = cut % whole.length;
        const reader = new FrameReader();
        const frames = [...reader.read(whole.slice(0, at)), ...reader.read(whole.slice(at))];
        expect(frames).toEqual([...new FrameReader().read(whole)]);
        expect(frames.at(-1)).toEqual({ kind: "packet", data: "qC" });
      }),
      runs(500),
    );
  });

  it("an agent expression gives 64 bits or a reason", () => {
    const scope = {
      register: BigInt,
      memory: (address: bigint, length: number) => new Uint8Array(address & 1n ? 0 : length),
    };
    const operands = "22ff 1608 2240 2200 25 8000000000000000 2203".replaceAll(" ", "");
    fc.assert(
      fc.property(fc.uint8Array({ max: 0x34, maxLength: 12 }), (body) => {
        try {
          const value = evaluate(Buffer.from([...Buffer.from(operands, "hex"), ...body, 0x27]), scope);
          return value === BigInt.asUintN(64, value);
        } catch (error) {
          return error instanceof UserError;
        }
      }),
      runs(5000),
    );
  });

  it("a monitor command always answers with plain text", async () => {
    const { client, errors } = await watched();
    await client.request("c");
    await fc.assert(
      fc.asyncProperty(fc.oneof(commandLine, bytes(20)), async (line) => {
        expect(await client.monitor(line)).toMatch(/^[\P{Cc}\n]+\n$/u);
        if (line.startsWith("reset")) await client.request("c");
      }),
      runs(300, 4),
    );
    expect(errors).toEqual([]);
  });

  it("a packet that is refused leaves the machine as it was", async () => {
    const { client, errors } = await watched();
    const state = async () => [await client.request("g"), await client.request("qCRC:80000000,2000")];
    const before = await state();
    const valid = (data: string) =>
      PACKETS.some(({ name, syntax = /^$/ }) => data.startsWith(name) && syntax.test(data.slice(name.length)));
    await fc.assert(
      fc.asyncProperty(
        malformed.filter((data) => !/[$#]/.test(data) && !valid(data)),
        async (data) => void expect(await client.request(data)).toMatch(/^(E00)?$/),
      ),
      runs(500),
    );
    expect(await state()).toEqual(before);
    expect(errors).toEqual([]);
  });

  it("the session survives any traffic, halted or running, and the next debugger is served", async () => {
    const { client, port, errors } = await watched();
    await client.close();
    await fc.assert(
      fc.asyncProperty(fc.array(traffic, { maxLength: 30, size: "max" }), fc.boolean(), async (burst, kill) => {
        const next = await RspClient.connect(port);
        next.write(packet("!") + burst.join("") + packet("?") + packet("qXfer:features:read:target.xml:0,5"));
        while ((await next.reply()) !== "m<?xml");
        if (kill) await next.request("vKill;1");
        await next.close();
        expect(errors).toEqual([]);
      }),
      { ...runs(60, 20), endOnFailure: true },
    );
  });
});
