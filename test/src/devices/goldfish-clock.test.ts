import { expect, test, vi } from "vitest";
import { GoldfishClock } from "../../../src/devices/goldfish-clock.js";
import { History } from "../../../src/history/history.js";
import { finish } from "../../../src/history/travel.js";
import { boot } from "../../support/machine.js";

const [TIME, ALARM, IRQ_ENABLED, CLEAR_ALARM, ALARM_STATUS, CLEAR_INTERRUPT] = [0, 8, 0x10, 0x14, 0x18, 0x1c];

function openClock(source = "1: j 1b") {
  const machine = boot(source);
  const raised: number[] = [];
  const clock = new GoldfishClock(machine, 0x101000n, (level) => level && raised.push(machine.steps));
  machine.bus.add(clock);
  const write = (offset: number, value = 1n) => clock.write(offset, 4, value & 0xffffffffn);
  const set = (offset: number, value: bigint) => [write(offset + 4, value >> 32n), write(offset, value)];
  const read = (offset: number) => clock.read(offset, 4)!;
  return { machine, raised, read, write, set, time: () => read(TIME) | (read(TIME + 4) << 32n) };
}

test("starts from the host's date, runs in guest time, can be set, and outlasts a reset", () => {
  const { machine, time, set } = openClock();
  const [before, start, after] = [Date.now(), time(), Date.now()];
  expect(Number(start / 1_000_000n)).toSatisfy((ms: number) => before <= ms && ms <= after);
  machine.apply({ kind: "elapse", ticks: 50_000_000 });
  expect(time() - start).toBe(5_000_000_000n);
  set(TIME, 1n << 40n);
  machine.reset();
  expect(time()).toBe(1n << 40n);
});

test("a replay reads the date that the run read", () => {
  const { machine } = openClock("li a0, 0x101000; lw a1, (a0); lw a1, 4(a0); 1: j 1b");
  const history = new History(machine, 1 << 24);
  history.run(10);
  const high = machine.harts[0].x(11);
  const now = vi.spyOn(Date, "now").mockReturnValue(0);
  finish(history.seek(0));
  history.run(5);
  now.mockRestore();
  expect([machine.harts[0].x(11), high > 0n]).toEqual([high, true]);
});

test.each([
  ["runs", "1: j 1b", 1000],
  ["sleeps", "1: wfi; j 1b", 2],
])("the alarm goes off on time while the hart %s", (_, source, step) => {
  const { machine, raised, read, write, set, time } = openClock(source);
  write(IRQ_ENABLED);
  set(ALARM, time() + 1000n);
  expect([read(ALARM_STATUS), raised]).toEqual([1n, []]);
  const saved = machine.save();
  machine.run(5000);
  machine.restore(saved);
  for (let i = 0; i < 200; i++) machine.run(7);
  expect([read(ALARM_STATUS), raised]).toEqual([0n, [step, step]]);
});

test("an alarm can be cleared, and one in the past goes off at once", () => {
  const { machine, raised, write, set, time } = openClock();
  write(IRQ_ENABLED);
  set(ALARM, time() + 1000n);
  write(CLEAR_ALARM);
  machine.run(5000);
  set(ALARM, 0n);
  write(CLEAR_INTERRUPT);
  expect(raised).toEqual([5000]);
});
