import { spawnSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { createMachine } from "../../../server/index.js";
import type { BoardOptions } from "../../../targets/board/options.js";
import { firmwarePath } from "../../../targets/firmware/bundled.js";
import { openBoard } from "../../support/board.js";
import { start } from "../../support/cli.js";
import { buildWith, GCC, writeScratch } from "../../support/files.js";

const kernelOf = (code: string) => buildWith([...GCC, "-nostdlib", "-Wl,-N", "-Ttext=0x80200000"], `_start: ${code}`);
const IDLE = "wfi; j _start";

function dtc(from: string, to: string, input: string | Uint8Array) {
  const { stdout, status } = spawnSync("dtc", ["-I", from, "-O", to], { input });
  expect(status).toBe(0);
  return stdout;
}

function treeOf({ machine }: ReturnType<typeof openBoard>) {
  const size = Buffer.from(machine.bus.peek(machine.boot.deviceTree, 8)).readUInt32BE(4);
  return dtc("dtb", "dts", machine.bus.peek(machine.boot.deviceTree, size)).toString();
}

const source = (dts: string) => dtc("dtb", "dts", dtc("dts", "dtb", dts)).toString();

describe("the device tree gains the firmware's memory, and nothing else", () => {
  function check(options: BoardOptions, addition: string) {
    const guest = openBoard({ kernel: kernelOf(IDLE), harts: 2, ...options });
    const expected = source(`${treeOf(guest)} / { reserved-memory { ${addition} }; };`);
    guest.run();
    expect(treeOf(guest)).toBe(expected);
    // This keeps RAM, with the tree as the firmware left it.
    guest.machine.reset();
    guest.run();
    expect([treeOf(guest), guest.machine.harts[0].pc >> 12n]).toEqual([expected, 0x80200n]);
  }

  test("in a new node", () => {
    const node = "sbi@80000000 { reg = <0 0x80000000 0 0x10000>; no-map; };";
    check({}, `#address-cells = <2>; #size-cells = <2>; ranges; ${node}`);
  });

  test("beside the user's own ranges, in a tree with one cell and no devices", () => {
    const cells = "#address-cells = <1>; #size-cells = <1>;";
    const dts = `/dts-v1/; /memreserve/ 0x80600000 0x1000; / { ${cells}
      reserved-memory { ${cells} ranges; mine@80500000 { reg = <0x80500000 0x1000>; }; };
      memory@80000000 { device_type = "memory"; reg = <0x80000000 0x800000>; }; };`;
    check(
      { dtb: writeScratch("own.dtb", dtc("dts", "dtb", dts)) },
      "sbi@80000000 { reg = <0x80000000 0x10000>; no-map; };",
    );
  });
});

test.each([
  ["DBCN", 0x4442434e, "0x10000000:4K"],
  ["SRST", 0x53525354, "0x100000:4K"],
])("%s is absent where RAM has replaced its device", (_, extension, ram) => {
  const kernel = kernelOf(`li a7, 0x10; li a6, 3; li a0, ${extension}; ecall; 1: wfi; j 1b`);
  const probes = [[], [ram]].map((ram) => {
    const machine = createMachine({ kernel, ram });
    return machine.run().then(() => machine.readRegister("a1"));
  });
  return expect(Promise.all(probes)).resolves.toEqual([1n, 0n]);
});

test("when QEMU gives it no kernel it says so, and fails", async () => {
  const qemu = start("qemu-system-riscv64", ["-M", "virt", "-nographic", "-nic", "none", "-bios", firmwarePath(64)]);
  expect(await qemu.exited).toMatchObject({ status: 1, stdout: "SBI firmware: there is no kernel at 0x0\r\n" });
});

test("a trap before the kernel has a handler stops the run at its instruction", async () => {
  const machine = createMachine({ kernel: kernelOf("unimp") });
  expect((await machine.run()).outcome).toBe("unhandled-trap");
  expect(machine.readRegister("pc")).toBe(0x80200000n);
});
