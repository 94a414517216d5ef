import { describe, expect, it } from "vitest";
import { debug } from "../../support/gdb.js";
import { buildAssembly, buildC, lazy } from "../../support/guests.js";

const count = (text: string, part: string) => text.split(part).length - 1;

describe.each([
  { example: "example:smash", cfi: "draft", check: "sschkra", signal: "SIGILL", enable: "menvcfg_CFIE", cause: 2 },
  {
    example: "example:smash-ratified",
    cfi: "ratified",
    check: "sspopchk",
    signal: "SIGSEGV",
    enable: "menvcfg_SSE",
    cause: 18,
  },
] as const)("a return address mismatch, $cfi", ({ example, cfi, check, signal, enable, cause }) => {
  it("stops on the check, shows the shadow stack, and goes on when ra is mended", async () => {
    const { gdb, server } = await debug(example);
    const stop = await gdb.run("continue");
    expect(stop).toMatch(
      new RegExp(
        [
          "shadow stack violation: return address mismatch",
          `  hart 0, S-mode: ${check}.* at 0x\\w+ <victim\\+\\d+>`,
          "  expected 0x\\w+ <inner\\+\\d+>, from the shadow stack at 0x\\w+",
          "  actual   0x\\w+ <gadget>, in ra",
          `[^]*received signal ${signal}`,
        ].join("\n"),
      ),
    );
    expect(await gdb.run("monitor disassemble $pc 1")).toContain(check);

    const registers = await gdb.run("info registers cfi");
    expect(registers).toMatch(/^cfi_active .*\[ shadow_stack/m);
    expect(registers).toMatch(new RegExp(`^cfi_enables .*${enable}`, "m"));
    expect(registers).toMatch(/^cfi_fault .*return_mismatch\ncfi_expected .*<inner\+\d+>\ncfi_actual .*<gadget>/m);
    expect(await gdb.run("p $shadow_stack")).toMatch(/<outer\+\d+>, 0x\w+ <main\+\d+>, 0x\w+ <\w+\+\d+>, 0x0/);
    expect(await gdb.value("$shadow_depth")).toBe(cfi === "draft" ? 3n : 4n);
    expect(await gdb.run("monitor shadow-stack")).toMatch(/^#0 0x\w+ in inner\+\d+.*\n#1 .* outer.*\n#2 .* main/);
    expect(await gdb.run("set $shadow_depth = 9")).toContain("Could not write register");

    expect(await gdb.run("signal 0")).toContain(`received signal ${signal}`);
    await gdb.run("set $ra = $cfi_expected");
    expect(await gdb.run("signal 0")).toContain("exited normally");
    await server.waitFor("returned safely");
  });

  it("reads as before after a call, and then delivers the trap", async () => {
    const { gdb, server } = await debug(example);
    await gdb.run("continue");
    const state = async () =>
      (await gdb.run("info registers ssp cfi_fault cfi_expected cfi_actual")) + (await gdb.run("monitor shadow-stack"));
    const before = await state();
    expect(await gdb.run("p (int) puts(message.filler)")).toMatch(/^\$1 = \d+\n$/);
    expect(await state()).toBe(before);
    const rest = await gdb.run("continue");
    expect(rest).toContain("exited with code 0206");
    expect(rest).not.toContain("violation");
    await server.waitFor(`(cause ${cause})`);
  });

  it.each(["", " if message_length == 0", " if message_length != 0"])(
    "shows a breakpoint on the check%s, then the violation, each once",
    async (condition) => {
      const { gdb } = await debug(example, { extended: true });
      await gdb.run("continue");
      await gdb.run(`break *${await gdb.value("$pc")}${condition}`);
      const stops = [await gdb.run("run")];
      if (!condition.includes("==")) {
        expect(stops[0]).toContain("Breakpoint 1,");
        expect(stops[0]).not.toContain("violation");
        stops.push(await gdb.run("continue"));
      }
      expect(stops.at(-1)).toContain(`received signal ${signal}`);
      expect(await gdb.run("continue")).toContain("exited with code 0206");
      expect(count(stops.join(), "violation")).toBe(1);
      expect(count(stops.join(), "Breakpoint 1,")).toBe(stops.length - 1);
    },
  );

  it("passes it to the guest with no stop reply, after handle nostop noprint pass", async () => {
    const { gdb, server } = await debug(example, { flags: ["--log-level", "trace"] });
    await gdb.run(`handle ${signal} nostop noprint pass`);
    expect(await gdb.run("continue")).toContain("exited with code 0206");
    await server.waitFor("-> W86", "stderr");
    expect(server.stderr()).toMatch(/<- vCont;c.*\n.*-> W86/);
  });

  it("says that `return` has skipped a frame, and its advice mends that", async () => {
    const program = buildC(
      `void leaf(void) {}
       void skipped(void) { leaf(); }
       void caller(void) { skipped(); }
       int main(void) { caller(); return 0; }`,
      { cfi },
    );
    const { gdb } = await debug(program);
    for (const command of ["break skipped", "continue", "return"]) await gdb.run(command);
    const stop = await gdb.run("continue");
    expect(stop).toContain("1 frame was skipped without unwinding ssp");
    let last = "";
    for (const command of /in GDB: (.*)/.exec(stop)![1].split("; ")) last = await gdb.run(command);
    expect(last).toContain("exited normally");
  });
});

describe("other violations", () => {
  it.each([
    ["stray-store", "shadow_write", "SIGSEGV", /address +0x/],
    ["overflow", "shadow_access", "SIGSEGV", /sspush/],
    ["wrong-label", "wrong_label", "SIGILL", /jump +0x.*\n +target +0x.*\n +expected label 0x\w+, but the pad has 0x/],
    ["guest", "return_mismatch", "SIGSEGV", /VS-mode/],
  ])("example:%s stops with %s", async (example, fault, signal, report) => {
    const { gdb } = await debug(`example:${example}`);
    const stop = await gdb.run("continue");
    expect(stop).toMatch(report);
    expect(stop).toContain(`received signal ${signal}`);
    expect(await gdb.run("output $cfi_fault")).toBe(fault);
  });

  it("a misaligned shadow access is SIGBUS", async () => {
    const { gdb } = await debug(buildAssembly("li t0, 0x80100004; csrw 0x020, t0; sspush ra"));
    expect(await gdb.run("continue")).toContain("received signal SIGBUS");
    expect(await gdb.run("output $cfi_fault")).toBe("shadow_misaligned");
  });
});

describe("landing pads", () => {
  const program = lazy(() =>
    buildC(`
      int twice(int x) { return 2 * x; }
      int sum(int x) { int (*volatile f)(int) = twice; return f(x) + x; }
      __asm__(".text; .balign 4; .globl padless; padless: ret");
      void padless(void);
      int main(void) { void (*volatile f)(void) = padless; sum(1); f(); return 0; }`),
  );

  it("are checked alike under a breakpoint, a step and a call", async () => {
    const { gdb } = await debug(program());
    for (const command of ["break *twice", "break *padless", "continue"]) await gdb.run(command);
    expect(await gdb.value("$elp")).toBe(1n);
    expect(await gdb.run("stepi")).not.toContain("violation");
    expect(await gdb.value("$elp")).toBe(0n);
    await gdb.run("delete 1");
    expect(await gdb.run("continue")).toContain("Breakpoint 2,");

    const ssp = await gdb.value("$ssp");
    expect(await gdb.run("p sum(7)")).toBe("$1 = 21\n");
    expect([await gdb.value("$ssp"), await gdb.value("$elp")]).toEqual([ssp, 1n]);

    const stop = await gdb.run("stepi");
    expect(stop).toMatch(/missing landing pad\n.*\n +jump +0x\w+ <main\+\d+>.*jalr.*\n +target +0x\w+ <padless>/);
    expect(await gdb.run("p sum(8)")).toBe("$2 = 24\n");
    expect(await gdb.run("output $cfi_fault")).toBe("missing_pad");
    await gdb.run("set $elp = 0");
    expect(await gdb.run("signal 0")).toContain("exited normally");
  });
});
