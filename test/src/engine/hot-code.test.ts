/** The world changes under code that has long been compiled. Every expected value follows from the program's text. */
import { describe, expect, test } from "vitest";
import { X } from "../../../src/spec/registers.js";
import { RAM_BASE } from "../../support/asm.js";
import { bareMachine, boot } from "../../support/machine.js";

const HOT = 20_000;
const BUDGET = 10_000_000;
const addi = (register: number, value: number) => (value << 20) | (register << 15) | (register << 7) | 0x13;

/** All of memory open, and on to S-mode at `supervisor`. */
const TO_SUPERVISOR = `
  li t0, -1; csrw pmpaddr7, t0; li t0, 0x1f << 56; csrs pmpcfg0, t0
  li t0, 1 << 11; csrw mstatus, t0
  la t0, supervisor; csrw mepc, t0; mret`;

/** Sv39, with RAM where it is and `pages` from address zero. */
const paging = (pages: string) => `
  .macro pte target, flags
    la t1, \\target; srli t1, t1, 2; ori t1, t1, \\flags; sd t1, 0(t2); addi t2, t2, 8
  .endm
  la t2, root; pte middle, 1; li t1, (0x80000000 >> 2) | 0xcf; sd t1, 8(t2)
  la t2, middle; pte leaves, 1
  la t2, leaves; ${pages}
  la t0, root; srli t0, t0, 12; li t1, 8 << 60; or t0, t0, t1; csrw satp, t0
  .data; .balign 4096
  root: .zero 4096; middle: .zero 4096; leaves: .zero 4096
  .text`;

describe.each([
  ["interpreted", Infinity],
  ["compiled", undefined],
])("%s", (_, compileAfter) => {
  function start(source: string) {
    const machine = boot(source, { compileAfter });
    const [hart] = machine.harts;
    /** Gives the first trap. */
    function run() {
      const stop = machine.run(BUDGET, { trap: () => true });
      if (stop.kind !== "trap") throw new Error(`no trap, but ${stop.kind}`);
      return stop.trap;
    }
    return { machine, hart, run, at: machine.symbols };
  }

  test("a loop rewrites the instruction that it runs next, over and over", () => {
    const { hart, run } = start(`
      li a1, 8; li a2, ${addi(X.a0, 1)}; la a3, patched; li a4, 1 << 20
    1: li t0, ${HOT}
    2: addi t0, t0, -1
      bnez t0, patched
      add a2, a2, a4
      sw a2, (a3)
    patched: addi a0, a0, 1
      bnez t0, 2b
      addi a1, a1, -1; bnez a1, 1b
      ecall`);
    run();
    // Round n adds n each time, but for the last, which adds n + 1.
    expect(hart.x(X.a0)).toBe(BigInt(36 * HOT + 8));
  });

  test("a debugger's write to an inlined function takes effect at once", () => {
    const { machine, hart, at } = start(`1: jal leaf; j 1b; leaf: addi a0, a0, 1; ret`);
    machine.run(4 * HOT);
    machine.apply({ kind: "memory", address: at.leaf, bytes: new Uint8Array(Uint32Array.of(addi(X.a0, 7)).buffer) });
    machine.run(4 * HOT);
    expect(hart.x(X.a0)).toBe(BigInt(8 * HOT));
  });

  test("a breakpoint set late is hit on every round, and costs no step when lifted", () => {
    const { machine, hart, at } = start(`1: addi a0, a0, 1; middle: addi a1, a1, 1; j 1b`);
    machine.run(3 * HOT);
    machine.breakpoints.add(at.middle);
    let hits = 0;
    expect(machine.run(BUDGET, { breakpoint: () => ++hits === HOT }).kind).toBe("breakpoint");
    expect([hart.pc, hart.x(X.a0), hart.x(X.a1)]).toEqual([at.middle, BigInt(2 * HOT), BigInt(2 * HOT - 1)]);
    machine.breakpoints.clear();
    machine.run(3 * HOT);
    expect([hart.pc, hart.x(X.a0)]).toEqual([at.middle, BigInt(3 * HOT)]);
  });

  test("a store that runs off RAM traps precisely, with the counters exact", () => {
    const { hart, run, at } = start(`
      li a0, ${RAM_BASE + (4n << 20n) - 8n * BigInt(HOT)}; csrw minstret, zero
    1: addi a1, a1, 1
    store: sd a1, (a0)
      addi a0, a0, 8; j 1b`);
    expect(run()).toMatchObject({ cause: 7, tval: RAM_BASE + (4n << 20n) });
    expect([hart.pc, hart.x(X.a1)]).toEqual([at.store, BigInt(HOT + 1)]);
    expect(hart.system.csrs.get(0xb02)!.read(hart)).toBe(BigInt(4 * HOT + 1));
  });

  test("a locked PMP entry that appears in mid-loop stops the next load", () => {
    const { hart, run, at } = start(`
      la a0, cell; srli t0, a0, 2; csrw pmpaddr0, t0; li a2, ${HOT}; li a3, 0x90 # L, NA4
    load: lw t0, (a0)
      addi a1, a1, 1
      bne a1, a2, load
      csrw pmpcfg0, a3; j load
    cell: .word 0`);
    expect(run()).toMatchObject({ cause: 5, tval: at.cell });
    expect([hart.pc, hart.x(X.a1)]).toEqual([at.load, BigInt(HOT)]);
  });

  test("a code page that is mapped elsewhere in mid-loop runs its new code", () => {
    const { hart, run } = start(`
      ${paging("pte first, 0xcb")}; ${TO_SUPERVISOR}
    supervisor: li a1, ${HOT}; li a2, ${2 * HOT}
    1: jalr zero
      addi a2, a2, -1
      bne a1, a2, 2f
      la t2, leaves; pte second, 0xcb; sfence.vma
    2: bnez a2, 1b
      ecall
      .balign 4096; first: addi a0, a0, 1; ret
      .balign 4096; second: addi a0, a0, 100; ret`);
    expect(run().cause).toBe(9);
    expect(hart.x(X.a0)).toBe(BigInt(101 * HOT));
  });

  /** Loops over four pages from address zero, for ever. */
  const sweep = (access: string) => `
    ${paging("pte pages, 0xc7; pte pages + 4096, 0xc7; pte pages + 8192, 0xc7; pte pages + 12288, 0xc7")}
    ${TO_SUPERVISOR}
  supervisor: li a2, 0x3ff8
  1: addi a0, a0, 8; and a0, a0, a2
    ${access}
  again: j 1b
    .data; .balign 4096; pages: .zero 4 * 4096`;

  /** It stands at the jump, so that compiled code makes the next access, with nothing to refresh the TLB first. */
  function warmSweep(access: string) {
    const guest = start(sweep(access));
    guest.machine.run(4 * HOT);
    while (guest.hart.pc !== guest.at.again) guest.machine.run(1);
    guest.hart.setX(X.a0, 0n);
    return guest;
  }

  test.each([
    ["ld a1, (a0)", 13],
    ["sd a0, (a0)", 15],
  ])("%s faults on a page that is unmapped in the middle of its range", (access, cause) => {
    const { machine, run, at } = warmSweep(access);
    machine.apply({ kind: "memory", address: at.leaves + 16n, bytes: new Uint8Array(8) });
    const trap = run();
    expect([trap.cause, trap.tval >> 12n]).toEqual([cause, 2n]);
  });

  test.each([
    ["ld a1, (a0)", "read"],
    ["sd a0, (a0)", "write"],
  ] as const)("%s is seen by a late watchpoint on every round, and nowhere else", (access, kind) => {
    const { machine } = warmSweep(access);
    machine.watchpoints.add({ kind, address: 0x1803n, length: 1 });
    const hits: bigint[] = [];
    machine.run(50 * 4 * 2048, { watchpoint: (_, { address }) => hits.push(address) < 0 });
    expect(hits).toEqual(Array(50).fill(0x1800n));
  });

  test("history hears of every page that a loop writes again", () => {
    const { machine } = warmSweep("sd a0, (a0)");
    const written = new Set<number>();
    machine.ram.onFirstWrite = (page) => written.add(page);
    machine.ram.markClean();
    machine.run(4 * 2048);
    expect(written.size).toBe(4);
  });

  test("turning shadow stacks on makes the same hot no-op a check", () => {
    const { machine, hart, run, at } = start(`
      ${paging("pte shadow, 0xc5")}; ${TO_SUPERVISOR}
    supervisor: addi ra, ra, 1
    check: sspopchk ra
      j supervisor
      .data; .balign 4096; shadow: .zero 4096`);
    machine.run(3 * HOT);
    machine.apply({ kind: "register", hart: 0, file: "csr", index: 0x30a, value: 1n << 3n }); // menvcfg.SSE
    expect(run()).toMatchObject({ cause: 18, tval: 3n });
    expect(hart.pc).toBe(at.check);
  });

  test("recursion far deeper than the host's stack comes back", () => {
    const { hart, run } = start(`
      li sp, ${RAM_BASE + (4n << 20n)}; li a1, 200000; jal sum; ecall
    sum: beqz a1, 1f
      addi sp, sp, -16; sd ra, (sp); sd a1, 8(sp)
      addi a1, a1, -1; jal sum
      ld a1, 8(sp); add a0, a0, a1; ld ra, (sp); addi sp, sp, 16
    1: ret`);
    expect(run().cause).toBe(11);
    expect(hart.x(X.a0)).toBe((200_000n * 200_001n) / 2n);
  });
});

test("more hot code than the cache holds is dropped and compiled again, with the same result", () => {
  const LENGTH = 520_000;
  const code = new Uint32Array(LENGTH + 2).fill(addi(X.a0, 1));
  code.set([0x00008067, 0], LENGTH); // ret
  const machine = bareMachine(new Uint8Array(code.buffer), { compileAfter: 0 });
  const [hart] = machine.harts;
  hart.setX(X.ra, RAM_BASE);
  machine.run(LENGTH + 1 + 50_000);
  expect([hart.pc, hart.x(X.a0)]).toEqual([RAM_BASE + 4n * 50_000n, BigInt(LENGTH + 50_000)]);
});
