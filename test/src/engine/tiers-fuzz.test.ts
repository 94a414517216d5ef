import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import type { Machine } from "../../../src/machine/machine.js";
import { RAM_BASE } from "../../support/asm.js";
import { DATA, randomFrom, randomGuest } from "./random-guest.js";

/** One guest stands for many of the cases that FUZZ_RUNS asks for. */
const RUNS = process.env.FUZZ_RUNS ? Number(process.env.FUZZ_RUNS) / 100 : 24;
const FIRST_SEED = Number(process.env.FUZZ_SEED ?? 1);
const STEPS = 60_000;

function stateOf(machine: Machine) {
  const ram = machine.ram.view(RAM_BASE, machine.ram.ranges[0].size)!;
  const hash = (bytes: Uint8Array) => createHash("sha1").update(bytes).digest("hex");
  // The guard's table is too large to compare byte by byte.
  const { parts, ...rest } = machine.save();
  return {
    ...rest,
    parts: parts.map((part) =>
      part === machine.guard?.calls.latest && part ? hash(Buffer.concat(part as Buffer[])) : part,
    ),
    ram: hash(ram),
  };
}

/** Runs to STEPS, and lists every trap, breakpoint and watchpoint with the step at which it came. */
function trace(seed: number, compileAfter: number, slice: (machine: Machine) => number) {
  const { machine, labels } = randomGuest(seed, {
    xlen: seed & 1 ? 64 : 32,
    dialect: seed & 2 ? "draft" : "ratified",
    harts: seed % 5 === 0 ? 2 : 1,
    compileAfter,
    guard: seed % 4 === 1 || seed % 8 === 6,
  });
  const { below, pick } = randomFrom(seed);
  const events: string[] = [];
  const note = (what: unknown) => events.push(`${machine.steps} ${machine.current.pc} ${what}`) < 0;
  const observer = {
    breakpoint: () => note("breakpoint"),
    watchpoint: (_, hit) => note(`watch ${hit.address}`),
    trap: (_, trap) => note(`trap ${trap.cause} ${trap.tval} ${trap.violation?.kind}`),
  } satisfies Parameters<Machine["run"]>[1];

  for (let phase = 1; phase <= 4; phase++) {
    const end = (phase * STEPS) / 4;
    while (machine.steps < end) {
      expect(machine.run(Math.min(slice(machine), end - machine.steps), observer)).toEqual({ kind: "budget" });
    }
    machine.breakpoints.clear();
    machine.watchpoints.clear();
    if (seed % 3 !== 0) continue;
    for (let i = 0; i < 4; i++) machine.breakpoints.add(BigInt(pick(labels)));
    const address = BigInt(DATA + pick([0x1000, 0x2000]) - below(64));
    machine.watchpoints.add({ kind: pick(["read", "write", "access"]), address, length: 1 + below(16) });
  }
  return { events, state: stateOf(machine) };
}

test("random guests give the same events and state in both tiers, at any slice size", () => {
  const seen = new Set<string>();
  for (let seed = FIRST_SEED; seed < FIRST_SEED + RUNS; seed++) {
    const { below, pick } = randomFrom(~seed);
    const interpreted = trace(seed, Infinity, () => STEPS);
    const longest = pick([30, 1000, STEPS]);
    const compiled = trace(seed, pick([0, 3, 20]), (machine) => {
      if (below(8) === 0) machine.ram.markClean();
      return 1 + below(longest);
    });
    const firstDifference = interpreted.events.findIndex((event, i) => event !== compiled.events[i]);
    expect(compiled.events[firstDifference], `seed ${seed}`).toEqual(interpreted.events[firstDifference]);
    expect(compiled, `seed ${seed}`).toEqual(interpreted);
    for (const event of interpreted.events) for (const word of event.match(/[a-z_]+/g)!) seen.add(word);
  }
  // The guests must reach what they are meant to exercise.
  expect([...seen]).toEqual(
    expect.arrayContaining(["breakpoint", "watch", "return_mismatch", "missing_pad", "wrong_label", "guard_return"]),
  );
});
