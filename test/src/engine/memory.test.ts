import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { Machine } from "../../../src/machine/machine.js";

const BASE = 0x80000000n;
/** `1: csrr t0, mscratch; addi t1, t1, 1; j 1b`. The compiler's shortcut for the CSR refers to the hart. */
const LOOP = Uint32Array.of(0x340022f3, 0x00130313, 0xff9ff06f);

function runAndDrop() {
  const machine = new Machine({ xlen: 64, dialect: "off", harts: 1, ram: [{ base: BASE, size: 1 << 20 }] });
  machine.boot = { entry: BASE, deviceTree: 0n };
  machine.reset();
  machine.ram.write(BASE, new Uint8Array(LOOP.buffer));
  machine.run(100_000);
  return new WeakRef(machine);
}

test("having compiled its code keeps no machine alive", async () => {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  const machines = Array.from({ length: 4 }, runAndDrop);
  // V8 may itself hold on to what ran last.
  const alive = () => (collect(), machines.filter((machine) => machine.deref()).length);
  await expect.poll(alive, { timeout: 10_000 }).toBeLessThanOrEqual(1);
});
