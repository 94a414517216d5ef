import { crc32 } from "node:zlib";
import { csrTable } from "../../src/hart/csrs/table.js";
import type { Machine } from "../../src/machine/machine.js";

/** All that a guest or a debugger can see of a machine. Devices show through their saved state. */
export function digestOf(machine: Machine) {
  const registers = Array.from({ length: 32 }, (_, index) => index);
  return {
    steps: machine.steps,
    time: machine.clock.now,
    exitStatus: machine.exitStatus,
    harts: machine.harts.map((hart) => ({
      pc: hart.pc,
      mode: hart.mode,
      elp: hart.elp,
      waiting: hart.waiting,
      x: registers.map((index) => hart.x(index)).join(),
      f: registers.map((index) => hart.f(index)).join(),
      v: crc32(hart.vector.bytes),
      csrs: csrTable(machine.xlen, machine.dialect, machine.isa)
        .map(({ name, number }) => `${name}=${hart.peekCsr(number)}`)
        .join(),
    })),
    devices: machine.bus.devices.map((device) => device.save()),
    ram: machine.ram.ranges.map(({ base, size }) => crc32(machine.ram.view(base, size)!)),
  };
}
