import { Clint } from "../../src/devices/clint.js";
import type { ConsoleLine } from "../../src/devices/console-line.js";
import { Finisher } from "../../src/devices/finisher.js";
import { GoldfishClock } from "../../src/devices/goldfish-clock.js";
import { Plic } from "../../src/devices/plic.js";
import { Uart } from "../../src/devices/uart.js";
import { VirtioMmio } from "../../src/devices/virtio/mmio.js";
import type { Machine } from "../../src/machine/machine.js";
import type { Device } from "../../src/memory/device.js";
import { BASE, overlap, SOURCE, type Span, VIRTIO_STRIDE } from "./memory-map.js";
import type { BoardOptions } from "./options.js";
import { type BoardLog, warnOnce } from "./platform.js";
import { openBackend, virtioSlots } from "./virtio.js";

/** A board that is being put together. */
export interface Workbench {
  readonly machine: Machine;
  readonly options: BoardOptions;
  readonly log: BoardLog;
  /** Takes what lets go of a host file. */
  readonly onClose: (close: () => void) => void;
}

/** The devices that no RAM has replaced. */
export type Devices = Partial<Record<"finisher" | "clint" | "plic" | "uart" | "clock", Device>> & {
  readonly virtio: readonly { readonly device: Device; readonly source: number }[];
};

export function addDevices(bench: Workbench, ram: readonly Span[], line: ConsoleLine): Devices {
  const { machine, options, log } = bench;
  function add<Kind extends Device>(device: Kind): Kind | undefined {
    const span = { start: device.base, end: device.base + BigInt(device.size) };
    if (ram.some((range) => overlap(range, span))) return undefined;
    machine.bus.add(device);
    return device;
  }

  const finisher = add(new Finisher(machine, BASE.finisher));
  const clint = add(new Clint(machine, BASE.clint));
  const plic = add(new Plic(machine, BASE.plic, { likeQemu: options.like === "qemu" }));
  const wire = (source: number) => (level: boolean) => plic?.setSource(source, level);
  const uart = add(new Uart(machine, BASE.uart, line, wire(SOURCE.uart)));
  const clock = add(new GoldfishClock(machine, BASE.clock, wire(SOURCE.clock)));
  const virtio = virtioSlots(options).flatMap(({ number, request }) => {
    const onError = warnOnce(log);
    const backend = request && openBackend(bench, request, onError);
    const [base, source] = [BASE.virtio + BigInt(number) * VIRTIO_STRIDE, SOURCE.virtio + number];
    const device = add(
      new VirtioMmio(machine, base, wire(source), backend, { legacy: options.qemu?.legacyVirtio, onError }),
    );
    if (request && !device) log.warn(`--ram has replaced virtio slot ${number}, and the ${request.kind} in it.`);
    return device ? [{ device, source }] : [];
  });
  return { finisher, clint, plic, uart, clock, virtio };
}
