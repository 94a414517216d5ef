import { Machine, type MachineOptions } from "../../src/machine/machine.js";
import { assemble, RAM_BASE } from "./asm.js";

/** A machine with no devices, at reset, with `bytes` at the start of its RAM. */
export function bareMachine(bytes: Uint8Array, options: Partial<MachineOptions> = {}) {
  const ram = [{ base: RAM_BASE, size: 4 << 20 }];
  const machine = new Machine({ xlen: 64, dialect: "ratified", harts: 1, ram, ...options });
  machine.ram.write(RAM_BASE, bytes);
  machine.boot.entry = RAM_BASE;
  machine.reset();
  return machine;
}

export function boot(source: string, options: Partial<MachineOptions> = {}) {
  const { bytes, symbols } = assemble(source, options);
  return Object.assign(bareMachine(bytes, options), { symbols });
}
