import { describe, expect, it } from "vitest";
import { buildAssembly, buildC } from "../../support/guests.js";
import { served, textOf } from "../../support/rsp.js";

async function atViolation(example: string) {
  const session = await served(`example:${example}`);
  await session.client.request("c");
  return session;
}

describe("monitor", () => {
  it("lists every command, and explains what is wrong with a line", async () => {
    const { client } = await served("example:smash");
    const help = await client.monitor("help");
    const names = "help|shadow-stack|cfi status|cfi blame|catch|translate|pmp|disassemble|history|physical|reset|halt";
    for (const name of names.split("|")) expect(help).toContain(`monitor ${name} `);
    expect(await client.monitor("")).toBe(help);
    for (const [line, answer] of [
      ["bogus \x1b[2J", 'unknown command "bogus \\x1b[2J"'],
      ["cfi", "monitor cfi status"],
      ["pmp 1", "usage: monitor pmp"],
      ["translate", "usage: monitor translate ADDRESS"],
      ["translate nowhere", '"nowhere" is no address'],
      ["translate 0-1", "out of range"],
      ["catch ecall on", 'no violation or trap "ecall"'],
      ["catch 2", 'expected "on" or "off"'],
      ["shadow-stack 0", "COUNT"],
      ["reset now", 'expected "halt"'],
    ]) {
      expect(await client.monitor(line)).toContain(answer);
    }
  });

  it("cfi status names the bit that keeps each mode's checks off", async () => {
    const draft = await (await served("example:smash")).client.monitor("cfi status");
    expect(draft).toContain("dialect: draft");
    expect(draft).toMatch(/^M +on +off: mseccfg.MFCFIE = 0$/m);
    expect(draft).toMatch(/^VS +off: menvcfg.CFIE = 0, henvcfg.CFIE = 0 /m);
    const ratified = await (await atViolation("smash-ratified")).client.monitor("cfi status");
    expect(ratified).toMatch(/^M +never/m);
    expect(ratified).toMatch(/^S +on +on$/m);
    expect(ratified).toContain("return address mismatch");
  });

  it("shadow-stack marks a checkpoint token, and says when the stack is empty", async () => {
    const { client, at } = await served(
      buildAssembly("li t0, 0x80100000; csrw 0x020, t0; jal 1f; 1: sspush ra; ssprr t0; sspush t0; done: j done"),
    );
    expect(await client.monitor("shadow-stack")).toContain("empty");
    await client.request(`Z0,${at("done")},4`);
    await client.request("c");
    expect(await client.monitor("shadow-stack")).toMatch(
      /^#0 0x800ffff8 \(checkpoint token\)\n#1 0x8\w+ in _start\+\d+\n$/,
    );
  });

  it("translate shows the walk to a shadow page, and the verdict for each access", async () => {
    const { client } = await atViolation("smash");
    const text = await client.monitor("translate $ssp");
    expect(text).toMatch(/level 2 .*\n.*level 1 .*\n.*level 0 .* VWAD /);
    expect(text).toContain("shadow stack page");
    expect(text).toMatch(/^load +allowed\nstore +store-access-fault \(cause 7\).*\nfetch +instruction-page-fault/m);
    expect(text).toMatch(/^shadow-store +allowed/m);
    expect(await client.monitor("translate main")).toMatch(/^shadow-load +load-access-fault/m);
    expect(await client.monitor("translate 0x7000000000")).toContain("not mapped");
  });

  it("translate shows both stages in a guest", async () => {
    const text = await (await atViolation("guest")).client.monitor("translate $ssp");
    expect(text).toContain("VS-mode");
    expect(text).toMatch(/^VS-stage[^]*^G-stage/m);
  });

  it("pmp marks the entry that sspmp names", async () => {
    expect(await (await served("example:firmware")).client.monitor("pmp")).toContain("No PMP entry is active");
    const text = await (await atViolation("firmware")).client.monitor("pmp");
    expect(text).toMatch(/^pmp\d+ +\w+ +0x8\w+-0x8\w+ .*shadow stack \(sspmp\)$/m);
    expect(text).toContain("MML = 1");
  });

  it("disassemble knows the dialect's instructions", async () => {
    const { client } = await atViolation("smash");
    expect(await client.monitor("disassemble $pc-4 2")).toMatch(/^ +0x.*81c042f3 +sspop t0\n=> .*8a12c073 +sschkra\n$/);
    expect((await client.monitor("disassemble")).split("\n")).toHaveLength(11);
    expect(await client.monitor("disassemble 0")).toBe("Cannot read memory at 0x0.\n");
  });

  it("takes a register in an address under each of its names", async () => {
    const { client } = await served("example:smash");
    await client.request("P8=0010008000000000");
    for (const name of ["$fp", "$s0", "$x8"]) {
      expect(await client.monitor(`translate ${name}+8`)).toMatch(/^0x80001008 on/);
    }
  });

  it("physical bypasses translation, and the debugger's accesses leave A and D alone", async () => {
    const { client, at, address } = await served(
      buildAssembly(`
        la t0, root; srli t0, t0, 12; li t1, 8 << 60; or t0, t0, t1; csrw satp, t0
      done: j done
        .data
        .balign 4096
      root: .dword 0, (0x80000000 >> 2) | 0x9 # 0x40000000: execute-only, with A and D clear`),
    );
    await client.request(`Z0,${at("done")},4`);
    await client.request("c");
    await client.request("P1041=0100000000000000");
    expect([await client.request("M40100000,1:55"), await client.request("m40100000,1")]).toEqual(["OK", "55"]);
    expect(await client.request("m80100000,1")).toBe("E01");
    await client.monitor("physical on");
    expect(await client.request("m80100000,1")).toBe("55");
    expect(await client.request(`m${(address("root") + 8n).toString(16)},1`)).toBe("09");
  });

  it("catch stops on a shadow page fault only when asked", async () => {
    const program = buildC(`#include <shadowhart.h>
      int main(void) { write_csr(CSR_SSP, 0x1000000000); __asm__ volatile("sspush ra"); }`);
    const { client } = await served(program);
    expect(await client.monitor("catch")).toMatch(/^return_mismatch +on$[^]*^shadow-page-fault +off$/m);
    await client.monitor("catch shadow-page-fault on");
    expect(await client.request("c")).toMatch(/^T0b/);
    expect(client.console).toContain("caught trap: store-page-fault");
  });

  it("catch lets a kind of violation through", async () => {
    const { client } = await served("example:smash");
    await client.monitor("catch return-mismatch off");
    expect(await client.request("c")).toBe("W86");
  });
});

describe("queries", () => {
  it("keep a symbol's name as text, as reports and stop replies do", async () => {
    const name = "a\x1b[2J<b>#$}*'";
    const { client } = await served(buildAssembly(`la ra, "${name}"; sschkra; "${name}": nop`));
    const stop = await client.request("c");
    const shown = "a\\x1b[2J<b>#$}*'";
    expect(client.console).toContain(`<${shown}>, in ra`);
    expect(textOf(/description:(\w+);/.exec(stop)![1])).toContain(shown);
    expect((await client.query({ query: "status" })).report.actual.symbol).toBe(shown);
  });

  it("give the report and the popped entry as data", async () => {
    const { client, at } = await atViolation("smash");
    expect(await client.query({ query: "status" })).toMatchObject({
      dialect: "draft",
      mode: "S",
      depth: 3,
      text: expect.stringContaining("return address mismatch"),
      report: { kind: "return_mismatch", signal: "SIGILL", actual: { address: `0x${at("gadget")}`, symbol: "gadget" } },
    });
    expect((await client.query({ query: "shadow-stack", count: 2 })).entries).toMatchObject([
      { index: 0, symbol: "inner", popped: true },
      { index: 1, symbol: "outer", popped: false },
    ]);
  });

  it("give the encodings of the dialect, compressed ones too", async () => {
    const { client } = await served("example:smash-ratified");
    const encodings: { mask: number; match: number }[] = await client.query({ query: "encodings" });
    const known = (word: number) => encodings.some(({ mask, match }) => (word & mask) >>> 0 === match);
    expect([0xce104073, 0xcdc2c073, 0x6081, 0x6281, 0x17, 0x13].map(known)).toEqual([
      true,
      true,
      true,
      true,
      true,
      false,
    ]);
    expect(await client.query({ query: "disassemble", word: 0xce104073 })).toEqual({ text: "sspush ra", length: 4 });
  });

  it.each([{ query: "bogus" }, null, { query: "status", hart: 1 }, { query: "shadow-stack", count: 5000 }])(
    "refuse %j",
    async (request) => {
      const { client } = await served("example:smash");
      expect(await client.query(request)).toEqual({ error: expect.stringContaining("must be") });
    },
  );
});
