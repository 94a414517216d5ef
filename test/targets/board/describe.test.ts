import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import type { BoardOptions } from "../../../targets/board/options.js";
import { openBoard } from "../../support/board.js";
import { tool, writeScratch } from "../../support/files.js";

function deviceTree(options: BoardOptions) {
  const { machine } = openBoard(options);
  const size = Buffer.from(machine.bus.peek(machine.boot.deviceTree, 8)).readUInt32BE(4);
  return writeScratch("board.dtb", machine.bus.peek(machine.boot.deviceTree, size));
}

const get = (tree: string, node: string, property: string, type = "x") =>
  tool(["fdtget", "-t", type, tree, node, property]).trim();

test.each<BoardOptions>([
  {},
  { xlen: 32, harts: 8, cfi: "draft", append: "é" },
  { ram: ["0xc000000:4K", "0x100000:4K"] },
])("dtc has nothing to say against the tree of %j", (options) => {
  const { status, stderr } = spawnSync("dtc", ["-I", "dtb", "-O", "dts", deviceTree(options)], { encoding: "utf8" });
  expect([status, stderr]).toEqual([0, ""]);
});

test("the board is described as QEMU describes virt", () => {
  const files = { kernel: writeScratch("Image", Buffer.of(0x13, 0, 0, 0)), initrd: writeScratch("initrd", "x") };
  const ours = deviceTree({ memory: "64M", harts: 2, append: "a=b", like: "qemu", ...files });
  const theirs = writeScratch("virt.dtb", "");
  const flags = ["-m", "64M", "-smp", "2", "-kernel", files.kernel, "-initrd", files.initrd, "-append", "a=b"];
  tool(["qemu-system-riscv64", "-M", `virt,dumpdtb=${theirs}`, "-display", "none", ...flags]);
  const same = {
    "/chosen": ["bootargs", "stdout-path"],
    "/memory@80000000": ["reg", "device_type"],
    "/cpus": ["timebase-frequency"],
    "/cpus/cpu@1": ["reg", "compatible"],
    "/poweroff": ["value", "offset", "compatible"],
    "/reboot": ["value", "offset", "compatible"],
    "/soc/test@100000": ["reg", "compatible"],
    "/soc/clint@2000000": ["reg", "compatible"],
    "/soc/plic@c000000": ["reg", "compatible"],
    "/soc/serial@10000000": ["reg", "compatible", "interrupts", "clock-frequency"],
    "/soc/rtc@101000": ["reg", "compatible", "interrupts"],
    "/soc/virtio_mmio@10001000": ["reg", "compatible", "interrupts"],
    "/soc/virtio_mmio@10008000": ["reg", "compatible", "interrupts"],
  };
  // QEMU has renamed its PLIC's node over the years.
  const plic = /\S+@c000000/.exec(tool(["fdtget", "-l", theirs, "/soc"]))![0];
  for (const [node, properties] of Object.entries(same)) {
    const twin = node.replace("plic@c000000", plic);
    for (const property of properties) expect(get(ours, node, property), property).toBe(get(theirs, twin, property));
  }
  for (const end of ["linux,initrd-start", "linux,initrd-end"]) {
    expect(get(ours, "/chosen", end)).toBe(`0 ${get(theirs, "/chosen", end).split(" ").at(-1)}`);
  }
});

test.each([
  ["ratified", ["zicfilp", "zicfiss"]],
  ["draft", ["zisslpcfi"]],
  ["off", []],
] as const)("the ISA string of --cfi %s lists its extensions", (cfi, extensions) => {
  const tree = deviceTree({ cfi });
  const [letters, ...names] = get(tree, "/cpus/cpu@0", "riscv,isa", "s").split("_");
  expect(letters).toMatch(/^rv64imafdcbvh$/);
  expect(names.filter((name) => name.includes("cfi"))).toEqual(extensions);
  expect(get(tree, "/cpus/cpu@0", "riscv,isa-extensions", "s").split(" ")).toEqual([...letters.slice(4), ...names]);
});

test("RAM replaces a device that it overlaps, in the tree too", () => {
  const options = { ram: ["0x10000000:64K"] };
  expect(tool(["fdtget", "-l", deviceTree(options), "/soc"])).not.toMatch("serial");
  expect(get(deviceTree(options), "/memory@10000000", "reg")).toBe("0 10000000 0 10000");
  expect(openBoard(options).device("UART")).toBeUndefined();
});
