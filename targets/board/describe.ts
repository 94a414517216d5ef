import { TIMEBASE } from "../../src/clock.js";
import { FINISHER } from "../../src/devices/finisher.js";
import { PLIC_SOURCES, PLIC_TARGETS } from "../../src/devices/plic.js";
import { Interrupt } from "../../src/hart/cause.js";
import { CACHE_BLOCK_SIZE } from "../../src/isa/cache-block.js";
import { extensionsOf } from "../../src/isa/extensions.js";
import type { DeviceNode } from "../../src/loader/device-tree.js";
import { endOf, type Segment } from "../../src/loader/image.js";
import type { Machine } from "../../src/machine.js";
import type { Device } from "../../src/memory/device.js";
import type { Devices } from "./devices.js";
import { UART_INTERRUPT } from "./memory-map.js";

const PHANDLE = { finisher: 1, plic: 2, firstHart: 3 };
const UART_CLOCK = 3_686_400;
const WIDE_CELLS = { "#address-cells": 2, "#size-cells": 2 };
const INTERRUPT_CONTROLLER = { "interrupt-controller": true, "#address-cells": 0, "#interrupt-cells": 1 } as const;

interface Chosen {
  readonly commandLine?: string;
  readonly initrd?: Segment;
}

/** The board's device tree, in the bindings that QEMU's `virt` uses. */
export function describeBoard(machine: Machine, devices: Devices, { commandLine, initrd }: Chosen): DeviceNode {
  const { finisher, uart } = devices;
  const memory = machine.ram.ranges.map(({ base, size }) => [
    unitName("memory", base),
    { device_type: "memory", reg: [base, BigInt(size)] },
  ]);
  const powerKey = (compatible: string, value: number): DeviceNode | undefined =>
    finisher && { compatible, regmap: PHANDLE.finisher, offset: 0, value };
  return {
    ...WIDE_CELLS,
    compatible: "riscv-virtio",
    model: "Shadowhart",
    chosen: {
      bootargs: commandLine,
      "stdout-path": uart && `/soc/${unitName("serial", uart.base)}`,
      "linux,initrd-start": initrd && [initrd.address],
      "linux,initrd-end": initrd && [endOf(initrd)],
    },
    ...(Object.fromEntries(memory) as DeviceNode),
    cpus: describeHarts(machine),
    poweroff: powerKey("syscon-poweroff", FINISHER.PASS),
    reboot: powerKey("syscon-reboot", FINISHER.RESET),
    soc: { ...WIDE_CELLS, compatible: "simple-bus", ranges: true, ...describeDevices(machine, devices) },
  };
}

function describeHarts({ harts, xlen, dialect }: Machine): DeviceNode {
  const extensions = extensionsOf(xlen, dialect);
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

function describeDevices({ harts }: Machine, { finisher, clint, plic, uart }: Devices): DeviceNode {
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
      ...(plic && { "interrupt-parent": PHANDLE.plic, interrupts: UART_INTERRUPT }),
    }),
  };
}

function deviceNode(name: string, device: Device | undefined, properties: DeviceNode): DeviceNode {
  return device ? { [unitName(name, device.base)]: { reg: [device.base, BigInt(device.size)], ...properties } } : {};
}

function unitName(name: string, address: bigint | number): string {
  return `${name}@${address.toString(16)}`;
}
