import { describe, expect, test } from "vitest";
import { createMachine } from "../../../server/index.js";
import { build } from "../../support/cc.js";

const INCLUDES = ["assert", "setjmp", "shadowhart", "stdio", "stdlib"].map((name) => `#include <${name}.h>\n`).join("");
const ABORTED = 134;

function machineFor(source: string, options: Parameters<typeof build>[1] = {}, input = "") {
  return createMachine({ program: build(INCLUDES + source, options), input });
}

describe.each([
  ["draft", 64],
  ["draft", 32],
  ["ratified", 64],
  ["ratified", 32],
] as const)("%s, RV%i", (cfi, xlen) => {
  // One program does what its input asks, since a build takes far longer than a run.
  const source = `
    void gadget(void) { exit(9); }
    void smash(void) { puts("in"); ((void (**)(void))__builtin_frame_address(0))[-1] = gadget; }
    int recurse(void) { return recurse() + 1; }
    jmp_buf state;
    int main(void) {
      switch (getchar()) {
      case 's': smash(); break;
      case 'w': *shadow_stack_pointer() = 0; break;
      case 'r': return recurse();
      case 'n': return *(volatile int *)8;
      case 'j': if (!setjmp(state)) { state[14] += 1 << 20; longjmp(state, 1); } break;
      case 'p': ((void (*)(void))((char *)gadget + 4))();
      }
    }`;
  let program: string;
  const run = async (input: string, onViolation: "stop" | "trap" = "stop") => {
    program ??= build(INCLUDES + source, { cfi, xlen });
    const machine = createMachine({ program, input });
    return { machine, ...(await machine.run({ onViolation })) };
  };

  test("main runs in S-mode under paging, and falling off its end is status 0", async () => {
    const { machine, status } = await run("-");
    expect(status).toBe(0);
    expect(machine.readRegister("priv")).toBe(1n);
    expect(machine.readRegister("satp") >> BigInt(xlen - 1)).toBe(1n);
    expect(machine.readRegister("cfi_active")).toBe(cfi === "draft" ? 0b01n : 0b11n);
  });

  test("a changed return address is caught, and the trap has a message", async () => {
    const { violations, output, status } = await run("s", "trap");
    expect(violations).toMatchObject([{ kind: "return_mismatch", symbol: "smash" }]);
    const name = cfi === "draft" ? "illegal instruction (cause 2)" : "shadow stack fault (cause 18)";
    expect(output).toContain(`unhandled trap: ${name} at pc 0x${violations[0].pc.toString(16)}`);
    expect(status).toBe(ABORTED);
  });

  test("the shadow stack cannot be written", async () => {
    expect((await run("w")).violations).toMatchObject([{ kind: "shadow_write", symbol: "main" }]);
  });

  test("a forged jmp_buf cannot take ssp past the guard page", async () => {
    expect((await run("j")).violations).toMatchObject([{ kind: "shadow_access", symbol: "longjmp" }]);
  });

  test("endless recursion and a null pointer each end with a message", async () => {
    expect(await run("r")).toMatchObject({ status: ABORTED, output: expect.stringContaining("store page fault") });
    expect((await run("n")).output).toMatch(/^unhandled trap: load page fault \(cause 13\) at pc 0x8\w+, tval 0x8\n$/);
  });

  test("a call into a function's middle needs a pad only when ratified", async () => {
    const { violations } = await run("p");
    expect(violations.map(({ kind }) => kind)).toEqual(cfi === "ratified" ? ["missing_pad"] : []);
  });

  test("on a hart without the dialect, the program runs unprotected", async () => {
    await run("-");
    for (const other of ["off", cfi === "draft" ? "ratified" : "draft"] as const) {
      expect(await createMachine({ program, input: "s", cfi: other }).run()).toMatchObject({ status: 9 });
    }
  });
});

test("a program's own function takes the place of the runtime's", async () => {
  const machine = machineFor(`int count; int putchar(int c) { return ++count; }
    int main(void) { printf("%d", 12345); return count; }`);
  expect(await machine.run()).toMatchObject({ status: 5, output: "" });
});

test("only the first hart runs main", async () => {
  const program = build(`${INCLUDES}int main(void) { for (volatile int i = 0; i < 300000; i++); puts("once"); }`);
  expect(await createMachine({ program, harts: 4 }).run()).toMatchObject({ status: 0, output: "once\n" });
});

test("malloc reuses memory and fails at the heap's end; assert names its line", async () => {
  const { output, status } = await machineFor(`int main(void) {
    for (int i = 0; i < 100; i++) { void *block = malloc(1 << 20); assert(block); free(block); }
    assert(!calloc(-1, 16) && !malloc(-1));
    assert(malloc(32 << 20));
  }`).run();
  expect({ output, status }).toEqual({ output: "program.c:9: assertion failed: malloc(32 << 20)\n", status: ABORTED });
});

test("the stacks take the sizes that the linker is given", async () => {
  const source =
    "int down(int n) { return n ? down(n - 1) + 1 : 0; } int main(void) { return down(200000) != 200000; }";
  const machine = machineFor(source, { cfi: "draft", flags: ["-Wl,--defsym=__stack_size=16M"] });
  expect(await machine.run()).toMatchObject({ status: 0 });
});

test("a processor without floating point needs no other library", async () => {
  const machine = machineFor('int main(void) { printf("%lld %g", -5LL, 0.25); }', { flags: ["-march=rv32imac"] });
  expect(await machine.run()).toMatchObject({ status: 0, output: "-5 0.25" });
});
