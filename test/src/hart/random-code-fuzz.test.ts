/** Random bytes as code, as page tables and as CSR values. Nothing a guest does may crash or hang the host. */
import { expect, test, vi } from "vitest";
import { ConsoleLine } from "../../../src/devices/console-line.js";
import type { Hart } from "../../../src/hart/hart.js";
import type { Trap } from "../../../src/hart/trap.js";
import { Machine, type MachineOptions } from "../../../src/machine/machine.js";
import { addDevices } from "../../../targets/board/devices.js";
import { Random } from "../../support/random.js";
import { RAM_BASE } from "../../support/asm.js";
import { MODES, MPRV, PRIVILEGES, SCHEMES, XLENS } from "./manual.js";

const CONFIGURATIONS = XLENS.flatMap((xlen) =>
  (["draft", "ratified", "off"] as const).map((dialect) => ({ xlen, dialect })),
);
/** A program is random RAM, which runs from many places in every mode. It stands for 100 of FUZZ_RUNS's cases. */
const PROGRAMS = Math.ceil(Number(process.env.FUZZ_RUNS ?? 1) / 100 / CONFIGURATIONS.length);
const FIRST_SEED = Number(process.env.FUZZ_SEED ?? 1);
const STARTS = 60;
const RUNS_PER_START = 16;
const STEPS_PER_RUN = 8;

const RAM_SIZE = 0x10000;
const TABLES = 0x8000;
const SYSTEM = 0x73;

// Both machines' clocks start from the host's date.
vi.setSystemTime(0);

function machineWithDevices(options: Omit<MachineOptions, "harts" | "ram">) {
  const machine = new Machine({ ...options, harts: 2, ram: [{ base: RAM_BASE, size: RAM_SIZE }] });
  addDevices(
    { machine, options: {}, log: { info: () => undefined, warn: () => undefined }, onClose: () => undefined },
    [],
    new ConsoleLine(machine, { print: () => undefined, listen: () => undefined }),
  );
  return machine;
}

function randomRam(machine: Machine, random: Random) {
  const { instructions, csrs, xlen } = machine;
  const numbers = [...csrs.values()].filter(({ name }) => !/hpm|pmpaddr../.test(name)).map(({ number }) => number);
  const instruction = () => {
    const { mask, match } = random.pick(instructions.all).pattern;
    return match | (random.word() & ~mask);
  };
  const csrAccess = () => (random.pick(numbers) << 20) | (random.word() & 0xfff80) | SYSTEM;
  const sources = [() => random.word(), instruction, instruction, csrAccess];
  const words = Uint32Array.from({ length: RAM_SIZE / 4 }, () => random.pick(sources)());

  // Entries that are wholly random would end every walk at its first step.
  for (let index = TABLES / 4; index < words.length; index += xlen / 32) {
    if (random.oneIn(16)) continue;
    const frame = Number(RAM_BASE >> 12n) + random.between(0, RAM_SIZE / 0x1000 - 1);
    const pointer = ((frame | (TABLES >> 12)) << 10) | 1;
    const leaf = ((random.oneIn(2) ? frame : Number(RAM_BASE >> 12n)) << 10) | (random.word() % 256) | 0x41;
    words.set([random.oneIn(2) ? pointer : leaf, 0].slice(0, xlen / 32), index);
  }
  return new Uint8Array(words.buffer);
}

function randomState(machine: Machine, hart: Hart, random: Random) {
  const { xlen } = machine;
  const address = () => RAM_BASE + BigInt(random.between(0, RAM_SIZE - 1) & random.pick([-1, -8, -8]));
  const write = (name: string, value: bigint) => {
    for (const [half, shift] of Object.entries({ [name]: 0n, [`${name}h`]: 32n })) {
      const index = machine.csrs.get(half)?.number;
      if (index) machine.apply({ kind: "register", hart: hart.id, file: "csr", index, value: value >> shift });
    }
  };
  const schemes = Object.values(SCHEMES).filter((scheme) => scheme.xlen === xlen);

  const device = () => random.pick(machine.bus.devices).base + random.pick([0n, 4n, 0x2000n, 0x4000n, 0x200004n]);
  for (let i = 1; i < 32; i++) hart.setX(i, random.pick([() => random.pattern(xlen), device, address, address])());
  for (const name of ["mtvec", "stvec", "vstvec", "mepc", "sepc", "vsepc", "ssp"]) write(name, address());
  for (const name of ["menvcfg", "henvcfg", "senvcfg", "vsstatus", "hstatus", "medeleg", "hedeleg", "mcounteren"]) {
    write(name, random.bits(64) | random.bits(64));
  }
  write("mstatus", random.bits(64) & ~(random.oneIn(4) ? 0n : MPRV));
  write("mseccfg", random.bits(64) & (random.oneIn(16) ? -1n : ~3n));
  write("pmpaddr8", -1n);
  write("pmpcfg2", 0x1fn);
  for (const name of ["satp", "vsatp", "hgatp"]) {
    write(name, random.oneIn(2) ? 0n : random.pick(schemes).mode | ((RAM_BASE + BigInt(TABLES)) >> 12n));
  }
  hart.mode = PRIVILEGES[random.pick(MODES)];
  hart.pc = RAM_BASE + BigInt(random.between(0, TABLES - 1) & random.pick([-2, -4, -4]));
}

/** Gives every stop and the state after each start. Notes in `seen` where traps came from and what they were. */
function runProgram(machine: Machine, seed: number, seen: Set<string | number>) {
  const random = new Random(seed);
  machine.ram.write(RAM_BASE, randomRam(machine, random));
  // A random handler seldom gets far, so most traps are stepped over instead.
  const trap = (hart: Hart, { cause }: Trap) => {
    seen.add(cause).add(MODES.find((mode) => PRIVILEGES[mode] === hart.mode)!);
    return !random.oneIn(8);
  };
  const run = () => {
    const start = machine.steps;
    const { kind } = machine.run(STEPS_PER_RUN, { trap });
    const stop = { kind, steps: machine.steps - start, pc: machine.current.pc };
    if (kind === "trap" || kind === "stuck") {
      machine.current.pc += 4n;
      machine.current.elp = false;
    }
    return stop;
  };
  return Array.from({ length: STARTS }, () => {
    machine.reset();
    for (const hart of machine.harts) randomState(machine, hart, random);
    const stops = Array.from({ length: RUNS_PER_START }, run);
    const wrong = stops.filter(({ kind, steps }) =>
      kind === "budget" ? steps !== STEPS_PER_RUN : steps > STEPS_PER_RUN,
    );
    expect(wrong, `seed ${seed}`).toEqual([]);
    return { stops, state: machine.save() };
  });
}

test.each(CONFIGURATIONS)("random code runs, alike in both tiers, on RV$xlen with CFI $dialect", (configuration) => {
  const machines = [Infinity, 0].map((compileAfter) => machineWithDevices({ ...configuration, compileAfter }));
  const seen = new Set<string | number>();
  for (let seed = FIRST_SEED; seed < FIRST_SEED + PROGRAMS; seed++) {
    const [interpreted, compiled] = machines.map((machine) => runProgram(machine, seed, seen));
    expect(compiled, `seed ${seed}`).toEqual(interpreted);
    const [first, second] = machines.map((machine) => machine.ram.view(RAM_BASE, RAM_SIZE)!);
    expect(Buffer.compare(first, second), `the RAM of seed ${seed}`).toBe(0);
  }
  // The programs must reach what they are meant to exercise.
  expect([...seen]).toEqual(expect.arrayContaining([...MODES, 1, 2, 5, 7, 12, 20, 22]));
});
