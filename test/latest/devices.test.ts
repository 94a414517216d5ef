import { readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { initramfs } from "../../scripts/latest/initramfs.js";
import { kernel, sidTool } from "../../scripts/latest/sid.js";
import { buildCase } from "../support/cases.js";
import { CLI, scratchDir, start } from "../support/cli.js";
import { tool, writeScratch } from "../support/files.js";

const TIMEOUT = 1_200_000;
const MACHINE = ["-M", "virt", "-m", "512M", "-nographic"];
const qemu = (args: string[]) => start(sidTool("qemu-system-riscv64"), [...MACHINE, ...args], { timeout: TIMEOUT });
const ours = (args: string[]) => start(process.execPath, [CLI, "qemu", ...MACHINE, ...args], { timeout: TIMEOUT });

test.each(["uart-loopback.c", "tx.c"])("%s prints what it prints under QEMU", async (name) => {
  const args = ["-bios", "none", "-kernel", buildCase(name)];
  const { stdout } = await qemu(args).exited;
  expect(await ours(args).exited).toMatchObject({ status: 0, stdout });
});

/** Boots Debian's kernel, works in an ext4 disk and a shared folder, and is killed once that is flushed. */
async function workWithFiles(emulator: typeof qemu, flags: string[]) {
  const [disk, share] = [writeScratch("disk.img", ""), scratchDir()];
  truncateSync(disk, 64 << 20);
  tool(["/usr/sbin/mke2fs", "-q", "-t", "ext4", "-b", "4096", disk]);
  const initrd = initramfs({
    modules: ["virtio_mmio", "virtio_blk", "virtio_rng", "ext4", "9pnet_virtio", "9p"],
    files: { "/files.sh": readFileSync(join(import.meta.dirname, "../cases/devices/files.sh")) },
    script: `dmesg -n 1; echo BEGIN; date +%Y; head -c 100 /dev/hwrng | wc -c; cat /sys/block/vda/serial; echo
      mount -t ext4 /dev/vda /mnt; sh /files.sh /mnt; umount /mnt
      for cache in none loose; do
        mount -t 9p -o trans=virtio,cache=$cache host /mnt; mkdir /mnt/$cache; sh /files.sh /mnt/$cache; umount /mnt
      done
      echo END; sleep 1000`,
  });
  const machine = emulator([
    ...["-kernel", kernel(), "-initrd", writeScratch("initrd", initrd), "-append", "console=ttyS0 quiet", ...flags],
    ...["-drive", `file=${disk},if=none,format=raw,id=d`, "-device", "virtio-blk-device,drive=d,serial=first"],
    ...["-fsdev", `local,id=s,path=${share},security_model=none`, "-device", "virtio-9p-device,fsdev=s,mount_tag=host"],
    ...["-device", "virtio-rng-device"],
  ]);
  const [output] = await machine.waitFor(/BEGIN[^]*END/);
  await machine.stop();
  tool(["/usr/sbin/e2fsck", "-fn", disk]);
  return {
    output,
    share: tool(["find", share, "-printf", "%P %M %s\n"])
      .split("\n")
      .filter((line) => !/ d/.test(line))
      .sort(),
  };
}

test.each([
  ["legacy", []],
  ["modern", ["-global", "virtio-mmio.force-legacy=false"]],
])(
  "Linux's drivers find %s virtio and the clock as under QEMU",
  async (_, flags) => {
    const [expected, found] = await Promise.all([qemu, ours].map((emulator) => workWithFiles(emulator, flags)));
    expect(found).toEqual(expected);
    expect(found.output.match(/finished/g)).toHaveLength(3);
  },
  TIMEOUT,
);
