import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { initramfs } from "../../scripts/latest/initramfs.js";
import { kernel } from "../../scripts/latest/sid.js";
import { firmwarePath } from "../../targets/firmware/bundled.js";
import { start, startCli } from "../support/cli.js";
import { buildWith, writeScratch } from "../support/files.js";
import { DONE, runOnQemu } from "../targets/firmware/kernels.js";

const TIMEOUT = 600_000;

describe.each([32, 64] as const)("on QEMU's RV%i harts", (xlen) => {
  const pointerMasking = xlen === 64 ? "pointer-masking " : "";
  test.each([
    ["max", "traps", "f v zicntr zicbo senvcfg sstc sscofpmf "],
    ["max", "harts", ""],
    ["max", "features", `misaligned landing-pad shadow-stack ${pointerMasking}`],
    [`rv${xlen},svade=on,svadu=on`, "features", "misaligned a-and-d "],
    [`rv${xlen},zicntr=off,sstc=off`, "calls", "written\r\n!"],
  ])("with -cpu %s, the kernel %s passes", async (cpu, name, output) => {
    // On QEMU 11, a trap that firmware passes on from a guest stays in the guest, under OpenSBI too.
    const harts = { xlen, harts: 4, hypervisor: name !== "traps" };
    expect(await runOnQemu(name, cpu, harts)).toEqual({ status: 0, output: output + DONE });
  });
});

/** Asks for a shadow stack, and returns past it. */
const SMASH = `
  .globl _start
_start:
  li a0, 75   # PR_SET_SHADOW_STACK_STATUS
  li a1, 1
  li a2, 0
  li a3, 0
  li a4, 0
  li a7, 167  # prctl
  ecall
  li ra, 4
  sspush ra
  li ra, 8
  sspopchk ra
  li a7, 93   # exit
  ecall
`;

describe.each([1, 4])("Debian's kernel on %i harts gives a process a shadow stack", (harts) => {
  function machine() {
    const program = buildWith(["riscv64-linux-gnu-gcc", "-march=rv64gc_zicfiss", "-static", "-nostdlib"], SMASH);
    // The last hart is stopped and started again first, if there are several.
    const script = `online=/sys/devices/system/cpu/cpu${harts - 1}/online
      if [ ${harts} -gt 1 ]; then echo 0 > $online; echo 1 > $online; fi
      taskset -c ${harts - 1} /smash; echo "status $? on $(nproc) harts"`;
    const initrd = writeScratch("initrd", initramfs({ script, files: { "/smash": readFileSync(program) } }));
    const files = ["-kernel", kernel(), "-initrd", initrd, "-append", "console=ttyS0"];
    return ["-M", "virt", "-smp", String(harts), "-m", "256M", "-nographic", ...files];
  }
  const stdout = expect.stringMatching(new RegExp(`nomap .* sbi@80000000[^]*code 0xa[^]*status 139 on ${harts} harts`));

  test("on QEMU", { timeout: TIMEOUT }, async () => {
    const flags = ["-cpu", "rv64,zicfiss=on,zicfilp=on,zimop=on,zcmop=on", "-bios", firmwarePath(64), "-nic", "none"];
    const qemu = start("qemu-system-riscv64", [...machine(), ...flags], { timeout: TIMEOUT });
    expect(await qemu.exited).toMatchObject({ status: 0, stdout });
  });

  test("here", { timeout: TIMEOUT }, async () => {
    const ours = startCli(["qemu", ...machine(), "--on-violation", "trap"], { timeout: TIMEOUT });
    expect(await ours.exited).toMatchObject({ stdout });
  });
});
