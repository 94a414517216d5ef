import { setImmediate } from "node:timers/promises";
import { expect, test } from "vitest";
import { pace } from "../../../targets/board/pace.js";
import { openBoard } from "../../support/board.js";
import { buildAssembly } from "../../support/guests.js";

const open = (source: string) => openBoard({ program: buildAssembly(source) });
const sleepFor = (ticks: number) => `
  rdtime a0; li a1, ${ticks}; add a0, a0, a1; li a1, 0x2004000; sd a0, (a1)
  li a0, 0x80; csrw mie, a0; wfi`;
const WAKE_ON_INPUT = `
  li a0, 0x10000000; li a1, 1; sb a1, 1(a0)
  li a0, 0xc000028; sw a1, (a0); li a0, 0xc002000; li a1, 1 << 10; sw a1, (a0); li a0, 0x800; csrs mie, a0`;

test("a budget is kept exactly", async () => {
  const { board, machine } = open("j .");
  expect(await pace(board, { steps: 1_234_567 })).toEqual({ kind: "budget" });
  expect(machine.steps).toBe(1_234_567);
});

test("a guest's sleep lasts as long on the host, in a few steps", async () => {
  const { board, machine } = open(`${sleepFor(1_000_000)}; exit 0`);
  const started = performance.now();
  expect(await pace(board)).toEqual({ kind: "exit", status: 0 });
  expect(performance.now() - started).toBeGreaterThanOrEqual(99);
  expect(machine.steps).toBeLessThan(30);
});

test("input ends a sleep early, and only the time that passed counts", async () => {
  const hour = 36e9;
  const { board, machine } = open(`${WAKE_ON_INPUT}; ${sleepFor(hour).replace("csrw", "csrs")}; exit 0`);
  const stop = pace(board);
  await board.console.type(Buffer.from("x"));
  expect(await stop).toEqual({ kind: "exit", status: 0 });
  expect(machine.clock.now).toBeLessThan(hour / 10);
});

test.each(["j .", "wfi"])("an abort ends a guest that does `%s`", async (source) => {
  const controller = new AbortController();
  const stop = pace(open(source).board, { signal: controller.signal });
  await setImmediate();
  controller.abort();
  expect(await stop).toEqual({ kind: "aborted" });
});

test("a reader that is behind holds the guest", async () => {
  const { board, machine } = open("li a0, 0x10000000; 1: sb a0, (a0); j 1b");
  let catchUp = () => {};
  board.console.onOutput = () => new Promise((resolve) => (catchUp = resolve));
  const controller = new AbortController();
  const stop = pace(board, { signal: controller.signal });
  const held = machine.steps;
  for (let turn = 0; turn < 10; turn++) await setImmediate();
  expect(machine.steps).toBe(held);
  catchUp();
  while (machine.steps === held) await setImmediate();
  controller.abort();
  expect(await stop).toEqual({ kind: "aborted" });
});

test("a guest that reads nothing is handed only a little of a long input", async () => {
  const { board } = open("j .");
  let taken = false;
  void board.console.type(Buffer.alloc(100_000)).then(() => (taken = true));
  await pace(board, { steps: 10_000_000 });
  expect([taken, board.nextInput()]).toEqual([false, undefined]);
});
