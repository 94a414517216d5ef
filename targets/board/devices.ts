import { Clint } from "../../src/devices/clint.js";
import type { ConsoleLine } from "../../src/devices/console-line.js";
import { Finisher } from "../../src/devices/finisher.js";
import { Plic } from "../../src/devices/plic.js";
import { Uart } from "../../src/devices/uart.js";
import type { Machine } from "../../src/machine.js";
import type { Device } from "../../src/memory/device.js";
import { BASE, overlap, type Span, UART_INTERRUPT } from "./memory-map.js";

/** The devices that no RAM has replaced. */
export type Devices = Partial<Record<"finisher" | "clint" | "plic" | "uart", Device>>;

export function addDevices(machine: Machine, ram: readonly Span[], line: ConsoleLine): Devices {
  function add<Kind extends Device>(device: Kind): Kind | undefined {
    const span = { start: device.base, end: device.base + BigInt(device.size) };
    if (ram.some((range) => overlap(range, span))) return undefined;
    machine.bus.add(device);
    return device;
  }

  const finisher = add(new Finisher(machine, BASE.finisher));
  const clint = add(new Clint(machine, BASE.clint));
  const plic = add(new Plic(machine, BASE.plic));
  const uart = add(new Uart(machine, BASE.uart, line, (level) => plic?.setSource(UART_INTERRUPT, level)));
  return { finisher, clint, plic, uart };
}
