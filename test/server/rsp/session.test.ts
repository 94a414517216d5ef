import { describe, expect, it } from "vitest";
import { buildAssembly, lazy } from "../../support/guests.js";
import { littleEndian, packet, served, textOf } from "../../support/rsp.js";

const counter = lazy(() =>
  buildAssembly(`
    la s0, word
  loop:
    addi a0, a0, 1
  store:
    sd a0, (s0)
  load:
    ld a1, (s0)
  last:
    j loop
    .data
  word: .dword 0`),
);
const A0 = 10;

describe("acknowledgements", () => {
  it("acknowledges, asks for a corrupt packet again, and repeats a reply on request", async () => {
    const { client } = await served(counter());
    client.write("$p0#00");
    expect(await client.request("p0")).toBe("0000000000000000");
    client.write("-");
    expect(await client.reply()).toBe("0000000000000000");
    expect(client.acks).toBe("-+");
  });

  it("stops acknowledging after QStartNoAckMode", async () => {
    const { client } = await served(counter());
    expect(await client.request("QStartNoAckMode")).toBe("OK");
    client.write("+-$p0#00");
    expect(await client.reply()).toBe("E00");
    await client.request("g");
    expect(client.acks).toBe("+");
  });

  it("answers packets in order, several in a read or a byte at a time", async () => {
    const { client } = await served(counter());
    client.write(packet("s") + packet("s") + packet("p20"));
    for (const byte of packet("qC")) await new Promise((sent) => client.socket.write(byte, sent));
    expect(await client.reply()).toMatch(/^T05/);
    expect(await client.reply()).toMatch(/^T05/);
    expect(littleEndian(await client.reply())).toBe(0x80000008n);
    expect(await client.reply()).toBe("QC1");
  });
});

describe("wrong packets", () => {
  it("answers an unknown one with nothing and a malformed one with an error, and goes on", async () => {
    const { client } = await served(counter());
    const before = await client.request("g");
    const unknown = [
      "",
      "vMustReplyEmpty",
      "vFile:open:2f,0,0",
      "qXfer:auxv:read::0,1",
      "Z9,0,0",
      "QNonStop:1",
      "R00",
      "\xff",
    ];
    for (const data of unknown) expect(await client.request(data), data).toBe("");
    const wrong = [
      ...["m", "mzz,1", "m0,4", "m80000000", "M80000000,2:00", "M80000000,1:0", "X80000000,2:a", "M0,1:00"],
      ...["G00", "p", "pffff", "P1=00", "Hg9", "T9", "Z0,80000000", "Z0,80000000,4;X2,00", "Z2,80000000,0"],
      ...["vCont", "vCont;", "vCont;x", "vCont;s:9", "cq", "kill", "vRun;", "qRcmd,0", "qCRC:0,4"],
      ...["qXfer:features:read:/etc/passwd:0,fff", "q".repeat(200_000)],
    ];
    for (const data of wrong) expect(await client.request(data), data.slice(0, 40)).toMatch(/^E0[01]$/);
    expect(await client.request("g")).toBe(before);
  });

  it("gives the reason to a client that takes one", async () => {
    const { client } = await served(counter());
    expect(await client.request("qSupported:error-message+")).toContain("error-message+");
    expect(await client.request("Hg9")).toBe("E.there is no thread 9");
    expect(await client.request("m0,4")).toBe("E.cannot read memory at 0x0");
  });

  it("refuses to touch a running guest, which runs on until Ctrl-C", async () => {
    const { client } = await served(counter());
    client.write(packet("c"));
    expect([await client.request("g"), await client.request("nonsense")]).toEqual(["E01", ""]);
    expect(await client.interrupt()).toMatch(/^T02/);
  });
});

describe("registers", () => {
  it.each([
    [32, "draft"],
    [32, "ratified"],
    [64, "draft"],
    [64, "ratified"],
    [64, "off"],
  ] as const)("RV%i, %s: every advertised one reads in every mode, and g agrees", async (xlen, cfi) => {
    const { client } = await served(buildAssembly("j _start", { xlen }), { cfi });
    let xml = "";
    for (let reply = "m"; reply[0] === "m"; xml += reply.slice(1)) {
      reply = await client.request(`qXfer:features:read:target.xml:${xml.length.toString(16)},1000`);
    }
    const registers = [...xml.matchAll(/<reg name="(\w+)" bitsize="(\d+)" regnum="(\d+)"/g)].map(
      ([, name, bits, number]) => ({ name, digits: Number(bits) / 4, number: Number(number).toString(16) }),
    );
    const names = registers.map(({ name }) => name);
    expect(new Set(names).size).toBe(names.length);
    expect(names).toEqual(expect.arrayContaining(["menvcfg", "senvcfg", "henvcfg", "mseccfg", "priv", "ssp", "elp"]));
    expect(names.includes("pmpcfg1")).toBe(xlen === 32);
    expect(names.includes("lplr")).toBe(cfi === "draft");
    // From these, VS Code's cppdbg would guess another architecture.
    expect(names.filter((name) => ["lr", "eax", "rax", "ce"].includes(name))).toEqual([]);

    const priv = registers.find(({ name }) => name === "priv")!;
    for (const mode of [3, 1, 0, 5, 4]) {
      expect(await client.request(`P${priv.number}=${`0${mode}`.padEnd(priv.digits, "0")}`)).toBe("OK");
      client.write(registers.map(({ number }) => packet(`p${number}`)).join(""));
      const values = [];
      for (const { name, digits } of registers) {
        values.push(await client.reply());
        expect(values.at(-1), name).toHaveLength(digits);
      }
      expect(await client.request("g")).toBe(values.slice(0, 33).join(""));
    }
    expect(await client.request(`P${priv.number}=${"02".padEnd(priv.digits, "0")}`)).toBe("E01");
  });

  it("writes them all with G, but for x0", async () => {
    const { client } = await served(counter());
    const values = Array.from({ length: 33 }, (_, i) => `${(0x10 + 2 * i).toString(16)}00008000000000`);
    expect(await client.request(`G${values.join("")}`)).toBe("OK");
    expect(await client.request("g")).toBe(["0".repeat(16), ...values.slice(1)].join(""));
  });
});

describe("memory", () => {
  it("writes every byte value with X and with M, across a page boundary", async () => {
    const { client } = await served(counter());
    const bytes = Buffer.from(Array.from({ length: 256 }, (_, i) => i));
    const escaped = bytes.toString("latin1").replace(/[#$}]/g, (c) => `}${String.fromCharCode(c.charCodeAt(0) ^ 32)}`);
    expect(await client.request(`X80100f80,100:${escaped}`)).toBe("OK");
    expect(await client.request(`M80101080,100:${bytes.toString("hex")}`)).toBe("OK");
    expect(await client.request("m80100f80,200")).toBe(bytes.toString("hex").repeat(2));
  });

  it("reads short at the end of RAM, and writes there all or nothing", async () => {
    const { client } = await served(counter(), { memory: 4 });
    expect(await client.request("M803ffffe,4:11223344")).toBe("E01");
    expect(await client.request("m803ffffe,4")).toBe("0000");
    expect(await client.request("mfffffffffffffffe,4")).toBe("E01");
    expect(await client.request("m80000000,ffffffffffffffff")).toHaveLength(2 * 16 * 1024);
  });

  it("writes a device's register even with the value that it reads as", async () => {
    const { client } = await served(counter());
    // The 16550's IIR reads 1 for no interrupt. At its address, 1 in FCR turns on the FIFOs, which IIR shows in bits 7:6.
    expect(await client.request("m10000002,1")).toBe("01");
    await client.request("M10000002,1:01");
    expect(await client.request("m10000002,1")).toBe("c1");
  });

  it("takes a sign-extended address on RV32, in every packet", async () => {
    const program = buildAssembly("li s0, 0x80100000; nop; last: sw s0, (s0); j _start", { xlen: 32 });
    const { client, at, address } = await served(program);
    expect(await client.request("Mffffffff80100000,1:55")).toBe("OK");
    expect([await client.request("mffffffff80100000,1"), await client.request("m180100000,1")]).toEqual(["55", "E01"]);
    await client.request(`vCont;rffffffff80000000,ffffffff${at("last")}`);
    expect(await client.pc()).toBe(address("last"));
    await client.request("Z2,ffffffff80100000,4");
    expect(await client.request("s")).toContain(";watch:80100000;");
  });

  it("gives the check value of CRC-32/MPEG-2", async () => {
    const { client } = await served(counter());
    await client.request("X80100000,9:123456789");
    expect(await client.request("qCRC:80100000,9")).toBe("C0376e6e7");
  });
});

describe("running", () => {
  it("serves a client without vCont: s, c, S, C, and an address to resume at", async () => {
    const { client, at, address } = await served(counter());
    await client.request(`Z0,${at("last")},4`);
    expect(await client.request("c")).toMatch(/^T05.*thread:1;$/);
    expect(await client.pc()).toBe(address("last"));
    await client.request("S04");
    expect(await client.pc()).toBe(address("loop"));
    await client.request(`s${at("store")}`);
    expect(await client.pc()).toBe(address("load"));
    await client.request(`C04;${at("loop")}`);
    expect([await client.pc(), await client.register(A0)]).toEqual([address("last"), 2n]);
  });

  it("says which kind of breakpoint was hit, to a client that asks", async () => {
    const { client, at } = await served(counter());
    await client.request("qSupported:swbreak+;hwbreak+");
    await client.request(`Z1,${at("store")},4`);
    await client.request(`Z0,${at("last")},4`);
    await client.request(`Z0,${at("last")},4`);
    expect(await client.request("c")).toContain(";hwbreak:;");
    await client.request(`z1,${at("store")},4`);
    expect(await client.request("c")).toContain(";swbreak:;");
    await client.request(`z0,${at("last")},4`);
    client.write(packet("c"));
    expect(await client.interrupt()).toMatch(/^T02/);
  });

  it("stops when any condition holds, and when one cannot be evaluated", async () => {
    const { client, at } = await served(counter());
    const a0Is = (value: string) => `X8,26000a23${value}1327`;
    await client.request(`Z0,${at("store")},4;${a0Is("2000")}${a0Is("1000")}`);
    await client.request("c");
    expect(await client.register(A0)).toBe(0x1000n);
    await client.request("s");
    await client.request(`Z0,${at("store")},4;X3,210000`);
    await client.request("c");
    expect(await client.register(A0)).toBe(0x1001n);
  });

  it.each([
    ["Z2", "watch", "store"],
    ["Z3", "rwatch", "load"],
    ["Z4", "awatch", "store"],
  ])("%s stops before the access, at an address inside the watched bytes", async (insert, reason, label) => {
    const { client, address } = await served(counter());
    const inside = (address("word") + 4n).toString(16);
    await client.request(`${insert},${inside},2`);
    expect(await client.request("c")).toContain(`;${reason}:${inside};`);
    expect(await client.pc()).toBe(address(label));
  });

  it("steps through a range, and stops at a breakpoint inside it", async () => {
    const { client, at, address } = await served(counter());
    await client.request(`vCont;r80000000,${at("last")}:1;c`);
    expect(await client.pc()).toBe(address("last"));
    await client.request(`Z0,${at("load")},4`);
    await client.request("vCont;r80000000,80001000");
    expect(await client.pc()).toBe(address("load"));
    await client.request(`z0,${at("load")},4`);
    client.write(packet("vCont;r80000000,80001000"));
    expect(await client.interrupt()).toMatch(/^T02/);
  });

  it("keeps a Ctrl-C that arrives while halted for the next run, and sees one in the same read", async () => {
    const { client } = await served(counter());
    await client.request("?");
    client.write("\x03");
    expect(await client.request("c")).toMatch(/^T02/);
    client.write(`${packet("c")}\x03${packet("qC")}`);
    expect([await client.reply(), await client.reply()]).toEqual([expect.stringMatching(/^T02/), "QC1"]);
  });

  it("does not lose a Ctrl-C that comes with a step", async () => {
    const { client } = await served(counter());
    client.write(`${packet("s")}\x03`);
    const reply = await client.reply();
    expect(reply.startsWith("T05") ? await client.request("c") : reply).toMatch(/^T02/);
  });

  it("interrupts a guest that sleeps for ever", async () => {
    const { client } = await served(buildAssembly("wfi; j _start"));
    client.write(packet("c"));
    await client.request("nonsense");
    expect(await client.interrupt()).toMatch(/^T02/);
    expect(textOf(await client.request("qThreadExtraInfo,1"))).toBe("hart 0, M-mode, waiting for an interrupt");
  });

  it("goes backwards to the start of history, and says when a write drops the future", async () => {
    const { client, at, address } = await served(counter());
    expect(await client.request("qSupported")).toContain("ReverseStep+;ReverseContinue+");
    await client.request(`vCont;r80000000,${at("last")}`);
    await client.request("bs");
    expect(await client.pc()).toBe(address("load"));
    expect(await client.request("bc")).toContain(";replaylog:begin;");
    expect(await client.request("Pa=0700000000000000")).toBe("OK");
    await client.request("s");
    expect(client.console).toContain("dropped the old future, 5 steps");
  });

  it("does not offer reverse execution without history", async () => {
    const { client } = await served(counter(), {}, { history: 0 });
    expect(await client.request("qSupported")).not.toContain("Reverse");
    expect([await client.request("bs"), await client.request("bc")]).toEqual(["", ""]);
  });
});
