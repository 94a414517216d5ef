import { TIMEBASE } from "../../src/memory/clock.js";
import { FINISHER } from "../../src/devices/finisher.js";
import { PLIC_SOURCES, PLIC_TARGETS } from "../../src/devices/plic.js";
import { UART_CLOCK } from "../../src/devices/uart.js";
import { Interrupt } from "../../src/spec/cause.js";
import { CACHE_BLOCK_SIZE } from "../../src/isa/cache-block.js";
import { readDeviceTree } from "../../src/loader/device-tree-reader.js";
import { type DeviceNode, flattenDeviceTree, isNode } from "../../src/loader/device-tree.js";
import { endOf } from "../../src/loader/image.js";
import type { Machine } from "../../src/machine/machine.js";
import type { Device } from "../../src/memory/device.js";
import type { Devices, Workbench } from "./devices.js";
import { concerning, readWholeFile } from "./files.js";
import type { Images } from "./images.js";
import { SOURCE } from "./memory-map.js";
import { updatesAD } from "./options.js";

const PHANDLE = { finisher: 1, plic: 2, firstHart: 3 };
const WIDE_CELLS = { "#address-cells": 2, "#size-cells": 2 };
const INTERRUPT_CONTROLLER = { "interrupt-controller": true, "#address-cells": 0, "#interrupt-cells": 1 } as const;

/** The user's tree or else the board's, flattened, with the command line and the initrd in `/chosen`. */
export function deviceTreeFor(bench: Workbench, devices: Devices, { initrd }: Images): Uint8Array {
  const { dtb, append } = bench.options;
  const { root, reservations } =
    dtb === undefined
      ? { root: describeBoard(bench, devices), reservations: [] }
      : concerning(dtb, () => readDeviceTree(readWholeFile(dtb)));
  const archive = initrd?.segments[0];
  const chosen = {
    ...(isNode(root.chosen) && root.chosen),
    ...(append !== undefined && { bootargs: append }),
    ...(archive && { "linux,initrd-start": [archive.address], "linux,initrd-end": [endOf(archive)] }),
  };
  return flattenDeviceTree({ ...root, chosen }, reservations);
}

/** In the bindings that QEMU's `virt` uses. */
function describeBoard({ machine, options }: Workbench, devices: Devices): DeviceNode {
  const { finisher, uart } = devices;
  const memory = machine.ram.ranges.map(({ base, size }) => [
    unitName("memory", base),
    { device_type: "memory", reg: [base, BigInt(size)] },
  ]);
  const serial = uart && `/soc/${unitName("serial", uart.base)}`;
  const powerKey = (compatible: string, value: number): DeviceNode | undefined =>
    finisher && { compatible, regmap: PHANDLE.finisher, offset: 0, value };
  return {
    ...WIDE_CELLS,
    compatible: "riscv-virtio",
    model: "Shadowhart",
    chosen: { "stdout-path": serial },
    aliases: uart && { serial0: serial },
    ...(Object.fromEntries(memory) as DeviceNode),
    cpus: describeHarts(machine, updatesAD(options)),
    poweroff: powerKey("syscon-poweroff", FINISHER.PASS),
    reboot: powerKey("syscon-reboot", FINISHER.RESET),
    soc: { ...WIDE_CELLS, compatible: "simple-bus", ranges: true, ...describeDevices(machine, devices) },
  };
}

function describeHarts({ harts, xlen, isa }: Machine, hardwareUpdatesAD: boolean): DeviceNode {
  // Told of both Svade and Svadu, firmware turns the updates off.
  const extensions = isa.names.filter((name) => name !== "svade" || !hardwareUpdatesAD || !isa.has("svadu"));
  const nodes = harts.map(({ id }): [string, DeviceNode] => [
    unitName("cpu", id),
    {
      device_type: "cpu",
      reg: id,
      status: "okay",
      compatible: "riscv",
      "riscv,isa": `rv${xlen}${extensions.map((name) => (name.length > 1 ? `_${name}` : name)).join("")}`,
      "riscv,isa-base": `rv${xlen}i`,
      "riscv,isa-extensions": extensions,
      "riscv,cbom-block-size": CACHE_BLOCK_SIZE,
      "riscv,cbop-block-size": CACHE_BLOCK_SIZE,
      "riscv,cboz-block-size": CACHE_BLOCK_SIZE,
      "mmu-type": xlen === 32 ? "riscv,sv32" : "riscv,sv57",
      "interrupt-controller": {
        ...INTERRUPT_CONTROLLER,
        compatible: "riscv,cpu-intc",
        phandle: PHANDLE.firstHart + id,
      },
    },
  ]);
  return { "#address-cells": 1, "#size-cells": 0, "timebase-frequency": TIMEBASE, ...Object.fromEntries(nodes) };
}

function describeDevices({ harts }: Machine, { finisher, clint, plic, uart, clock, virtio }: Devices): DeviceNode {
  const wired = (source: number): DeviceNode => (plic ? { "interrupt-parent": PHANDLE.plic, interrupts: source } : {});
  const slots = virtio.map(({ device, source }) =>
    deviceNode("virtio_mmio", device, { compatible: "virtio,mmio", ...wired(source) }),
  );
  const toEachHart = (lines: readonly Interrupt[]): number[] =>
    harts.flatMap(({ id }) => lines.flatMap((line) => [PHANDLE.firstHart + id, line]));
  return {
    ...deviceNode("test", finisher, {
      compatible: ["sifive,test1", "sifive,test0", "syscon"],
      phandle: PHANDLE.finisher,
    }),
    ...deviceNode("clint", clint, {
      compatible: ["sifive,clint0", "riscv,clint0"],
      "interrupts-extended": toEachHart([Interrupt.MSI, Interrupt.MTI]),
    }),
    ...deviceNode("plic", plic, {
      ...INTERRUPT_CONTROLLER,
      compatible: ["sifive,plic-1.0.0", "riscv,plic0"],
      "riscv,ndev": PLIC_SOURCES,
      "interrupts-extended": toEachHart(PLIC_TARGETS),
      phandle: PHANDLE.plic,
    }),
    ...deviceNode("serial", uart, {
      compatible: "ns16550a",
      "clock-frequency": UART_CLOCK,
      ...wired(SOURCE.uart),
    }),
    ...deviceNode("rtc", clock, { compatible: "google,goldfish-rtc", ...wired(SOURCE.clock) }),
    ...Object.fromEntries(slots.flatMap((slot) => Object.entries(slot))),
  };
}

function deviceNode(name: string, device: Device | undefined, properties: DeviceNode): DeviceNode {
  return device ? { [unitName(name, device.base)]: { reg: [device.base, BigInt(device.size)], ...properties } } : {};
}

function unitName(name: string, address: bigint | number): string {
  return `${name}@${address.toString(16)}`;
}
