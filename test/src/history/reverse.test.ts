import { expect, test } from "vitest";
import { History } from "../../../src/history/history.js";
import { continueBack, stepBack } from "../../../src/history/reverse.js";
import { finish } from "../../../src/history/travel.js";
import type { Hart } from "../../../src/hart/hart.js";
import type { Observer } from "../../../src/hart/stop.js";
import { busyBoard } from "./busy-guest.js";

const STEPS = 60_000;

/** Records a run, and lists the stops that `observer` would have made in it. */
function record(breakpoint: string, observer: Observer) {
  const { machine, at } = busyBoard(2);
  const history = new History(machine, 64 << 20);
  machine.breakpoints.add(at(breakpoint));
  machine.watchpoints.add({ kind: "write", address: at("watched"), length: 8 });
  const events: { kind: string; hart: number; step: number }[] = [];
  const note = (kind: string, hart: Hart, stops = false) => {
    if (stops) events.push({ kind, hart: hart.id, step: machine.steps + Number(kind === "watchpoint") });
    return false;
  };
  while (machine.steps < STEPS) {
    history.run(STEPS / 6, {
      breakpoint: (hart) => note("breakpoint", hart, observer.breakpoint?.(hart)),
      watchpoint: (hart, hit) => note("watchpoint", hart, observer.watchpoint?.(hart, hit)),
      trap: (hart, trap) => note("trap", hart, observer.trap?.(hart, trap)),
    });
    history.checkpoints.take();
  }
  return { machine, history, events };
}

test("continuing back meets each breakpoint, watchpoint and violation, latest first, and then the start", () => {
  const observer: Observer = {
    breakpoint: (hart) => hart.x(8) % 64n === 0n,
    watchpoint: () => true,
    trap: (_, trap) => trap.violation !== undefined,
  };
  const { machine, history, events } = record("checked", observer);
  expect(new Set(events.map(({ kind }) => kind)).size).toBe(3);
  for (const event of events.toReversed()) {
    const stop = finish(continueBack(history, observer));
    expect({ kind: stop.kind, hart: "hart" in stop && stop.hart.id, step: machine.steps }).toEqual(event);
    if (stop.kind !== "watchpoint") continue;
    // A step that would undo the access reports it too, so a debugger takes that step without its watchpoints.
    expect([finish(stepBack(history, stop.hart, observer)).kind, machine.steps]).toEqual(["watchpoint", event.step]);
    expect([finish(stepBack(history, stop.hart, {})).kind, machine.steps]).toEqual(["stepped", event.step - 1]);
  }
  expect([finish(continueBack(history, observer)), machine.steps]).toEqual([{ kind: "start" }, 0]);
});

test("the last of many hits is found, long after them", () => {
  const observer = { breakpoint: (hart: Hart) => hart.id === 0 && hart.executed < 14_000 };
  const { machine, history, events } = record("checked", observer);
  expect(events.length).toBeGreaterThan(200);
  finish(continueBack(history, observer));
  expect(machine.steps).toBe(events.at(-1)?.step);
});

test("given up at any slice, continuing back has missed nothing", () => {
  const observer = { breakpoint: (hart: Hart) => hart.id === 0 && hart.executed < 100 };
  const { machine, history, events } = record("checked", observer);
  for (let slices = 1, done = false; !done; slices++) {
    const travel = continueBack(history, observer);
    for (let slice = 0; slice < slices && !done; slice++) done = travel.next().done === true;
    travel.return(undefined as never);
    expect(machine.steps).toBeGreaterThanOrEqual(events.at(-1)!.step);
  }
  expect(machine.steps).toBe(events.at(-1)!.step);
});

test("stepping one hart back undoes its last step, however much the others ran since", () => {
  const { machine } = busyBoard(3);
  const history = new History(machine, 64 << 20);
  const taken: { hart: Hart; step: number; pc: bigint }[] = [];
  while (machine.steps < STEPS) {
    const { current: hart, steps: step } = machine;
    const { executed, pc } = hart;
    history.run(1);
    if (hart.executed > executed) taken.push({ hart, step, pc });
  }
  for (let turn = 0; ; turn++) {
    const hart = machine.harts[(turn >> 1) % 3];
    const expected = taken.findLast((it) => it.hart === hart && it.step < machine.steps);
    const stop = finish(stepBack(history, hart, {}));
    if (!expected) return expect([stop.kind, machine.steps]).toEqual(["start", 0]);
    expect({ step: machine.steps, pc: hart.pc }).toEqual({ step: expected.step, pc: expected.pc });
  }
});
