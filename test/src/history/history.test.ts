import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { PAGE_SIZE } from "../../../src/spec/bits.js";
import { History } from "../../../src/history/history.js";
import { stepBack } from "../../../src/history/reverse.js";
import { finish } from "../../../src/history/travel.js";
import type { Input, Schedule } from "../../../src/machine/outside.js";
import { Board } from "../../../targets/board/board.js";
import { digestOf } from "../../support/digest.js";
import { buildAssembly, lazy } from "../../support/guests.js";
import { busyBoard, INPUT } from "./busy-guest.js";

const MIB = 1 << 20;

const hart = fc.nat(2);
const fraction = fc.double({ min: 0, max: 1, noNaN: true });
const bytes = fc.uint8Array({ minLength: 1, maxLength: 12 });
const move = fc.oneof(
  { weight: 5, arbitrary: fc.record({ do: fc.constant("run"), steps: fc.integer({ min: 1, max: 30_000 }) }) },
  { weight: 5, arbitrary: fc.record({ do: fc.constant("seek"), fraction }) },
  { weight: 2, arbitrary: fc.record({ do: fc.constant("console"), bytes }) },
  { weight: 2, arbitrary: fc.record({ do: fc.constantFrom("step", "step back", "lock"), hart }) },
  fc.record({ do: fc.constantFrom("checkpoint", "elapse", "end", "reset") }),
  fc.record({ do: fc.constant("register"), hart, value: fc.bigInt(0n, 2n ** 64n - 1n) }),
  fc.record({ do: fc.constant("memory"), offset: fc.nat(100_000), bytes }),
);

test("random moves forwards and backwards match a straight run", () => {
  const budgets = fc.constantFrom(64 * MIB, 400 << 10, 200 << 10);
  const property = fc.property(
    fc.integer({ min: 1, max: 3 }),
    budgets,
    fc.array(move, { minLength: 40, maxLength: 40 }),
    (harts, budget, moves) => {
      const { board, folder, machine, at } = busyBoard(harts);
      const history = new History(machine, budget);
      let inputs: { step: number; input: Input }[] = [];
      let seen: ReturnType<typeof digestOf>[] = [];
      let printed = 0;
      board.console.onOutput = (output) => void (printed += output.length);

      /** A machine with no history, which gets the same inputs at the same steps. */
      function compareWithStraightRun() {
        const straight = busyBoard(harts);
        const pending = [...inputs];
        for (const digest of seen.toSorted((a, b) => a.steps - b.steps)) {
          for (
            const { machine } = straight;
            ;
            machine.run(Math.min(digest.steps, pending[0]?.step ?? Infinity) - machine.steps)
          ) {
            while (pending[0]?.step === machine.steps) machine.apply(pending.shift()!.input);
            if (machine.steps === digest.steps) break;
          }
          expect(digest).toEqual(digestOf(straight.machine));
        }
        straight.board.close();
      }
      function note(input: Input) {
        const step = machine.steps;
        if (history.replaying) compareWithStraightRun();
        inputs = [...inputs.filter((earlier) => earlier.step <= step), { step, input }];
        seen = seen.filter(({ steps }) => steps < step);
      }
      function apply(input: Input) {
        const { replaying } = history;
        note(input);
        expect(history.apply(input)).toBe(replaying);
        expect(history.end).toBe(machine.steps);
      }
      /** The host must be neither asked nor told anything. */
      function inThePast(action: () => void) {
        board.console.flush();
        const before = printed;
        writeFileSync(join(folder, "input"), "changed!");
        writeFileSync(join(folder, "output"), "");
        action();
        board.console.flush();
        expect([printed, readFileSync(join(folder, "output"), "latin1")]).toEqual([before, ""]);
        writeFileSync(join(folder, "input"), INPUT);
      }
      function run(steps: number, schedule: Schedule = {}) {
        if (history.replaying) return inThePast(() => history.run(steps, {}, schedule));
        if (
          JSON.stringify(schedule) !==
          JSON.stringify({ harts: machine.schedule.harts, stepping: machine.schedule.stepping })
        )
          note({ kind: "schedule", ...schedule });
        expect(history.run(steps, {}, schedule).kind).toBe("budget");
      }

      for (const move of moves) {
        const { start, end, replaying } = history;
        const id = "hart" in move ? move.hart % harts : 0;
        if (move.do === "run") run(move.steps);
        if (move.do === "step") run(1, { stepping: id });
        if (move.do === "lock") run(700, { harts: [id] });
        if (move.do === "step back") inThePast(() => finish(stepBack(history, machine.harts[id], {})));
        if (move.do === "seek")
          inThePast(() => finish(history.seek(start + Math.round(move.fraction * (end - start)))));
        if (move.do === "end") inThePast(() => finish(history.seek(end)));
        if (move.do === "checkpoint") history.checkpoints.take();
        if (move.do === "console" && !replaying) apply({ kind: "console", bytes: move.bytes });
        if (move.do === "elapse" && !replaying) apply({ kind: "elapse", ticks: 7 });
        if (move.do === "reset") apply({ kind: "reset" });
        if (move.do === "register") apply({ kind: "register", hart: id, file: "x", index: 8, value: move.value });
        if (move.do === "memory")
          apply({ kind: "memory", address: at("arena") + BigInt(move.offset), bytes: move.bytes });
        if (move.do !== "checkpoint") expect(history.usage.bytes).toBeLessThanOrEqual(budget);
        seen.push(digestOf(machine));
      }
      compareWithStraightRun();
      board.close();
    },
  );
  fc.assert(property, {
    seed: 5,
    numRuns: Number(process.env.RUNS ?? 12),
    endOnFailure: true,
  });
});

test("stepping and locking in the past follow the recording and keep the future", () => {
  const { machine } = busyBoard(3);
  const history = new History(machine, MIB);
  history.run(100_000);
  const present = digestOf(machine);
  finish(history.seek(1000));
  for (const hart of machine.harts) {
    const { executed } = hart;
    while (hart.executed === executed) history.run(1, {}, { harts: [hart.id], stepping: hart.id });
    expect(hart.executed).toBe(executed + 1);
  }
  while (history.replaying) history.run(Infinity, {}, { harts: [1] });
  expect(digestOf(machine)).toEqual(present);
});

/** Writes to each of a1 pages in turn, for ever. */
const sweeper = lazy(() =>
  buildAssembly(`
  1:
    li t1, 0x80100000
    mv t2, a1
  2:
    addi s0, s0, 1
    sd s0, (t1)
    li t3, ${PAGE_SIZE}
    add t1, t1, t3
    addi t2, t2, -1
    bnez t2, 2b
    j 1b`),
);

function sweep(pages: number, budget: number) {
  const { machine } = new Board({ program: sweeper(), memory: 16 });
  machine.apply({ kind: "register", hart: 0, file: "x", index: 11, value: BigInt(pages) });
  // A first sweep, since pages of zeros cost nothing.
  machine.run(6 * pages);
  const history = new History(machine, budget);
  for (let round = 0; round < 60; round++) {
    history.checkpoints.take();
    history.run(120);
    expect(history.usage.bytes).toBeLessThanOrEqual(budget);
  }
  return { machine, history };
}

test("old checkpoints are thinned before any history is dropped", () => {
  const { history } = sweep(20, MIB);
  expect(history.start).toBe(6 * 20);
  expect(history.usage.checkpoints).toBeLessThan(MIB / (20 * PAGE_SIZE));
  expect(history.end - history.checkpoints.before(history.end - 120)).toBeLessThan(history.end / 10);
});

test("what cannot be thinned is dropped from the start, a little at a time", () => {
  const { machine, history } = sweep(2000, MIB);
  expect(history.start).toBeGreaterThan(6 * 2000);
  expect(history.usage.bytes).toBeGreaterThan(0.8 * MIB);
  const present = digestOf(machine);
  const { start, end } = history;
  for (const step of [start, end]) {
    finish(history.seek(step));
    expect([history.start, history.usage.bytes <= MIB]).toEqual([start, true]);
  }
  expect(digestOf(machine)).toEqual(present);
});

test("pages that held zeros cost next to nothing, also when going back over them", () => {
  const { machine } = new Board({ program: sweeper(), memory: 16 });
  machine.apply({ kind: "register", hart: 0, file: "x", index: 11, value: 2000n });
  const history = new History(machine, MIB);
  history.run(6 * 1999);
  const present = digestOf(machine);
  finish(history.seek(0));
  expect(history.usage.bytes).toBeLessThanOrEqual(MIB);
  finish(history.seek(history.end));
  expect(digestOf(machine)).toEqual(present);
});

test("recorded inputs count against the budget", () => {
  const { machine, history } = sweep(1, MIB);
  for (let write = 0; write < 1000; write++) {
    history.apply({ kind: "memory", address: 0x8020_0000n, bytes: new Uint8Array(PAGE_SIZE).fill(write) });
    history.run(10);
    expect(history.usage.bytes).toBeLessThanOrEqual(MIB);
  }
  expect(history.usage.inputs).toBeLessThan(MIB / PAGE_SIZE);
  const present = digestOf(machine);
  finish(history.seek(history.start));
  while (history.replaying) history.run(Infinity);
  expect(digestOf(machine)).toEqual(present);
});

test("with a budget of zero it runs, and keeps nothing", () => {
  const { machine } = busyBoard(1);
  const history = new History(machine, 0);
  history.run(5000);
  expect([history.start, history.end, history.usage.inputs]).toEqual([5000, 5000, 0]);
  expect(finish(stepBack(history, machine.harts[0], {}))).toEqual({ kind: "start" });
});

test("a replay that goes astray says so", () => {
  const { machine } = busyBoard(1);
  const history = new History(machine, MIB);
  history.run(5000);
  finish(history.seek(100));
  machine.harts[0].setX(8, 1n);
  expect(() => finish(history.replayTo(5000))).toThrow(/replay differs from the recording/);
});
