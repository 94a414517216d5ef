import { expect, test } from "vitest";
import { initramfs } from "../../scripts/latest/initramfs.js";
import { kernel, openSbi, sidTool } from "../../scripts/latest/sid.js";
import { start } from "../support/cli.js";
import { majorVersion, writeScratch } from "../support/files.js";

test.each([
  ["node", 24],
  ["gdb-multiarch", 18],
  ["qemu-system-riscv64", 11],
  ["qemu-riscv64", 11],
  ["riscv64-unknown-elf-gcc", 15],
  ["riscv64-linux-gnu-g++", 16],
])("the tests' %s is version %i or later", (name, oldest) => {
  expect(majorVersion(name)).toBeGreaterThanOrEqual(oldest);
});

test("under QEMU, Debian's kernel runs the initramfs's script, with its files and modules", async () => {
  const contents = {
    modules: ["9p", "ext4"],
    files: { "/a/b/c": "echo odd size" },
    script: "/a/b/c; cat /proc/filesystems",
  };
  const files = ["-bios", openSbi("fw_dynamic.bin"), "-kernel", kernel()];
  const args = [...files, "-initrd", writeScratch("initrd", initramfs(contents)), "-append", "console=ttyS0 quiet"];
  const qemu = start(sidTool("qemu-system-riscv64"), ["-M", "virt", "-m", "512M", "-nographic", ...args], {
    timeout: 300_000,
  });
  expect(await qemu.exited).toMatchObject({ status: 0, stdout: expect.stringMatching(/odd size[^]*\t9p[^]*\text4/) });
}, 300_000);
