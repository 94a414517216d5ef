import { describe, expect, test } from "vitest";
import { Cause } from "../../../../src/spec/cause.js";
import { isOfGuard } from "../../../../src/spec/violation.js";
import { assemble } from "../../../support/asm.js";
import { digestOf } from "../../../support/digest.js";
import { bareMachine } from "../../../support/machine.js";

const ROUNDS = 3;

/** `body` is a function that each hart calls three times, on one stack. Other tasks have `stack`, and traps go to `trap`. */
function program(body: string, xlen: 32 | 64) {
  const size = xlen === 64 ? "d" : "w";
  const source = `
    .macro put r, at, base=sp; s${size} \\r, 8 * \\at(\\base); .endm
    .macro get r, at, base=sp; l${size} \\r, 8 * \\at(\\base); .endm
    .macro enter; addi sp, sp, -32; put ra, 0; .endm
    .macro leave; get ra, 0; addi sp, sp, 32; ret; .endm
      la t0, trap; csrw mtvec, t0; la sp, top; la s2, saved; li s11, ${ROUNDS}
    again: jal body
    back: addi s11, s11, -1; bnez s11, again
    done: csrr t0, mhartid; bnez t0, done; ebreak
    leaf: ret
    nested: enter; jal leaf
    in_nested: leave
      nop
    gadget: j back
    body: ${body}
    ${body.includes("trap:") ? "" : "trap: j back"}
    .balign 16
    saved: .skip 1024
    stack: .skip 1024
    top:`;
  return assemble(source, { xlen });
}

/** The guard's stops, by the names of their addresses, and the state in which the program ends. */
function run({ bytes, symbols }: ReturnType<typeof program>, options: Parameters<typeof bareMachine>[1]) {
  const machine = bareMachine(bytes, options);
  const nameOf = (address?: bigint) => Object.keys(symbols).find((name) => symbols[name] === address) ?? address;
  const stops: unknown[] = [];
  const stop = machine.run(1_000_000, {
    trap(_, { violation, cause }) {
      if (isOfGuard(violation)) stops.push([violation.kind, nameOf(violation.expected), nameOf(violation.actual)]);
      return cause === Cause.Breakpoint;
    },
  });
  expect([stop.kind, nameOf(machine.harts[0].pc - 8n)]).toEqual(["trap", "done"]);
  return { stops, state: digestOf(machine) };
}

const LAWFUL = {
  "tail calls": "enter; jal 1f; leave; 1: la t1, nested; jr t1",
  longjmp: `enter; jal 2f; bnez a0, 1f; jal 3f; 1: leave
    2: put ra, 0, s2; put sp, 1, s2; li a0, 0; ret
    3: get ra, 0, s2; get sp, 1, s2; li a0, 1; ret`,
  "an unwinder": `enter; jal 2f; unimp; 1: leave
    2: enter; jal 3f; unimp
    3: enter; la t0, 1b; put t0, 0; li a4, 32; get ra, 0; addi sp, sp, 32; add sp, sp, a4; ret`,
  "a switch to a new task, on a dead one's stack": `enter; la t0, 3f; put t0, 2, s2; la t0, stack; put t0, 3, s2
      mv a0, s2; addi a1, s2, 16; jal 2f; leave
    2: put ra, 0, a0; put sp, 1, a0; get ra, 0, a1; get sp, 1, a1; ret
    3: addi a0, s2, 16; mv a1, s2; jal 2b; unimp`,
  "a stack that is copied over dead frames": `enter; mv s3, sp; la sp, stack; jal 2f
    1: la sp, stack - 64; la t0, 4f; put t0, 4; la ra, 3f; la t1, leaf; jr t1
    2: j 1b
       jal leaf
    3: addi sp, sp, 32; leave
       jal leaf
    4: mv sp, s3; leave`,
  "saving and restoring by millicode": `jal t0, 1f; jal nested; j 2f
    1: addi sp, sp, -64; li t1, -32; put ra, 4; sub sp, sp, t1; jr t0
    2: leave`,
  "a call with no frame": "mv t2, ra; jal leaf; mv ra, t2; ret",
  "a call by hand": "mv s3, ra; la ra, 1f; j nested; 1: mv ra, s3; ret",
  "a far jump through ra": "enter; jal leaf; jump 1f, ra; unimp; 1: leave",
  "a return address that is moved on purpose": "enter; jal 1f; jal leaf; leave; 1: addi ra, ra, 4; ret",
  "a child of vfork that calls on its parent's stack": `enter; jal 1f; beqz a0, 2f; leave
    1: enter; get ra, 0; addi sp, sp, 32; ecall; ret
    2: jal 3f
    3: enter; ecall
    trap: csrr t0, mepc; addi t0, t0, 4; la t1, 3b; bgeu t0, t1, 4f
      put t0, 0, s2; put sp, 1, s2; put ra, 2, s2; li a0, 0; j 5f
    4: get t0, 0, s2; get sp, 1, s2; get ra, 2, s2; li a0, 1
    5: csrw mepc, t0; mret`,
  "a signal's handler, over a dead frame": `enter; mv s3, sp; addi sp, sp, -64; jal 1f; 1: mv sp, s3; ecall
    2: mv sp, s3; leave
    trap: addi sp, sp, -64; la ra, 2b; la t0, nested; csrw mepc, t0; mret`,
};

const smash = (value: string) => `enter; jal nested; ${value}; put t0, 0; leave`;
/** One jump goes to `good` until it is compiled for that, and then to nowhere. */
const turnsBad = (jump: string, good: string) =>
  `li s3, 50; 1: la a5, ${good}; addi s3, s3, -1; seqz t0, s3; addi t0, t0, -1; and a5, a5, t0; ${jump} a5
  2: j 1b; 3: enter; jal leaf; leave`;
const TO_GADGET = ["guard_return", "back", "gadget"];

const HIJACKS = {
  "a return to other code": [smash("la t0, gadget"), TO_GADGET],
  "a return to nowhere": [smash("li t0, 0x41414141"), ["guard_return", "back", 0x41414141n]],
  "a return to after another call": [
    "enter; jal 1f; right: jal leaf; wrong: leave; 1: enter; la t0, wrong; put t0, 0; leave",
    ["guard_return", "right", "wrong"],
  ],
  "such a return after a trap, and after a call with no frame": [
    `enter; jal 1f; right: jal leaf; wrong: leave
    1: enter; jal 2f; la t0, wrong; put t0, 0; get ra, 0; addi sp, sp, 32; csrw mstatus, zero; frflags t0; ret
    2: mv t2, ra; jal leaf; mv ra, t2; ret
    trap: li t0, 1 << 13; csrs mstatus, t0; mret`,
    ["guard_return", "right", "wrong"],
  ],
  "a clobbered ra": ["la ra, gadget; mv ra, ra; ret", TO_GADGET],
  "a frame pointer that leads to a false frame": [
    "enter; la t0, gadget; put t0, 0, s2; mv s0, s2; addi sp, s0, 0; leave",
    TO_GADGET,
  ],
  "a longjmp to nowhere": ["li ra, 0; get sp, 0, s2; ret", ["guard_return", undefined, 0n]],
  "a call to nowhere": ["li a5, 0x1000; jalr a5", ["guard_jump", undefined, 0x1000n]],
  "a jump that has always been good": [turnsBad("jr", "2f"), ["guard_jump", undefined, 0n]],
  "a call that has always gone to a leaf": [turnsBad("jalr", "leaf"), ["guard_jump", undefined, 0n]],
  "a call that has always gone to another function": [turnsBad("jalr", "3f"), ["guard_jump", undefined, 0n]],
  "a return to nowhere after a call with no frame": ["jal leaf; li ra, 0; ret", ["guard_return", undefined, 0n]],
  "a jump to nowhere": ["jr a6", ["guard_jump", undefined, 0n]],
} as const;

describe.each([64, 32] as const)("RV%i", (xlen) => {
  function stopsIn(body: string, harts = 1) {
    const built = program(body, xlen);
    const [interpreted, compiled] = [Infinity, 1].map((compileAfter) =>
      run(built, { xlen, harts, compileAfter, guard: true }),
    );
    expect(compiled).toEqual(interpreted);
    expect(run(built, { xlen, harts })).toEqual({ stops: [], state: compiled.state });
    return compiled.stops;
  }

  test.each(Object.entries(LAWFUL))("no stop for %s", (_, body) => expect(stopsIn(body)).toEqual([]));

  test("no stop for harts that call with the same sp, before they have stacks", () => {
    const body =
      "mv s3, ra; csrr t0, mhartid; bnez t0, 1f; jal 2f; jr s3; 1: jal 2f; jr s3; 2: li t0, 30000; 3: addi t0, t0, -1; bnez t0, 3b; ret";
    expect(stopsIn(body, 2)).toEqual([]);
  });

  test.each(Object.entries(HIJACKS))("a stop each time for %s, which then happens", (_, [body, stop]) => {
    expect(stopsIn(body)).toEqual(Array(ROUNDS).fill(stop));
  });

  test("each hart is checked", () => {
    expect(
      stopsIn(
        "csrr t0, mhartid; beqz t0, 1f; la ra, gadget; mv ra, ra; ret; 1: li t0, 50000; 2: addi t0, t0, -1; bnez t0, 2b; ret",
        3,
      ),
    ).toEqual(Array(2 * ROUNDS).fill(TO_GADGET));
  });
});

describe("under page tables", () => {
  /** Runs `code` in a mode, with the gigabyte of RAM mapped at its own address, and nothing else. */
  function stopsIn(code: string, mode: "U" | "S", asid = 1) {
    const body = `li t0, -1; csrw pmpaddr0, t0; csrwi pmpcfg0, 0x1f
      li t0, 0x80100000; li t1, 0x200000cf | ${mode === "U" ? 0x10 : 0}; sd t1, 16(t0)
      li t0, (8 << 60) | (${asid} << 44) | 0x80100; csrw satp, t0
      li t0, ${mode === "U" ? 0 : 1 << 11}; csrw mstatus, t0; la t0, 9f; csrw mepc, t0; mret
      9: ${code}; ecall`;
    return run(program(body, 64), { guard: true }).stops.length / ROUNDS;
  }

  test("a process with no ASID may find a dead one's calls, so its return need only follow a call", () => {
    const code = "jal 1f; jal leaf; 2: ecall; 1: enter; la t0, 2b; put t0, 0; leave";
    expect([stopsIn(code, "U", 0), stopsIn(code, "U", 1)]).toEqual([0, 1]);
  });

  test("a page that is not mapped may be brought in for a process, but not the first, and not for a kernel", () => {
    const jump = (target: number, mode: "U" | "S") => stopsIn(`li a5, ${target}; jr a5`, mode);
    expect([jump(0x10000, "U"), jump(0x10, "U"), jump(0x10000, "S"), jump(2 ** 40, "U")]).toEqual([0, 1, 1, 1]);
  });
});
