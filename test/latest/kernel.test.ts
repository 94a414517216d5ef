import { mkdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { initramfs } from "../../scripts/latest/initramfs.js";
import { kernel, openSbi, sidTool } from "../../scripts/latest/sid.js";
import { runCli, scratchDir, start, startCli } from "../support/cli.js";
import { buildWith, tool, writeScratch } from "../support/files.js";
import { lazy } from "../support/guests.js";

const LONG = { timeout: 900_000 };
const CFI_CPU = "rv64,zicfiss=on,zicfilp=on,zimop=on,zcmop=on";
const MODULES = ["virtio_mmio", "virtio_blk", "virtio_rng", "ext4", "9pnet_virtio", "9p"];

const overflow = lazy(() => {
  const flags = ["-static", "-g", "-O1", "-march=rv64gc_zicfiss_zicfilp", "-fcf-protection=full"];
  const source = readFileSync(join(import.meta.dirname, "overflow.c"), "utf8");
  return buildWith(["riscv64-linux-gnu-gcc", ...flags], source, "overflow.c");
});

const SCRIPT = `
  mkdir /disk /host
  mount -t ext4 /dev/vda /disk && mount -t 9p -o trans=virtio host /host
  {
    nproc
    cat /disk/from-host /host/from-host
    seq 100000 > /disk/numbers && cp /disk/numbers /host/numbers && md5sum /disk/numbers
    head -c 64 /dev/hwrng | wc -c
    date +%Y
    /overflow >/dev/null; echo status $?
  } > /host/result 2>&1
  umount /disk /host`;
const initrd = lazy(() =>
  writeScratch(
    "initrd",
    initramfs({ script: SCRIPT, modules: MODULES, files: { "/overflow": readFileSync(overflow()) } }),
  ),
);

/** A folder to share, and an ext4 image that starts with the same file. */
function freshFiles() {
  const [folder, image] = ["folder", "disk.img"].map((name) => join(scratchDir(), name));
  mkdirSync(folder);
  writeFileSync(join(folder, "from-host"), "greetings\n");
  writeFileSync(image, "");
  truncateSync(image, 32 << 20);
  tool(["mke2fs", "-q", "-t", "ext4", "-d", folder, image]);
  return { folder, image };
}

/** Runs the script, and gives all that it leaves on the host. `e2fsck` throws unless the disk is clean. */
async function boot(launch: (args: string[]) => ReturnType<typeof start>, flags: string[]) {
  const { folder, image } = freshFiles();
  const { status, stderr } = await launch([
    ...["-M", "virt", "-cpu", CFI_CPU, "-m", "512M", "-nographic", ...flags],
    ...["-kernel", kernel(), "-initrd", initrd(), "-append", "console=ttyS0 quiet"],
    ...["-drive", `file=${image},format=raw,if=none,id=d`, "-device", "virtio-blk-device,drive=d"],
    ...[
      "-fsdev",
      `local,id=f,path=${folder},security_model=none`,
      "-device",
      "virtio-9p-device,fsdev=f,mount_tag=host",
    ],
    ...["-device", "virtio-rng-device"],
  ]).exited;
  tool(["e2fsck", "-fn", image]);
  const numbers = readFileSync(join(folder, "numbers"), "utf8");
  expect(tool(["debugfs", "-R", "cat numbers", image])).toBe(numbers);
  return { stderr, left: { status, result: readFileSync(join(folder, "result"), "utf8"), numbers } };
}

test.each([
  [1, "the bundled firmware", []],
  [4, "the bundled firmware", ["-global", "virtio-mmio.force-legacy=false"]],
  [1, "OpenSBI", ["-bios", openSbi("fw_dynamic.bin"), "-global", "virtio-mmio.force-legacy=false"]],
  [4, "OpenSBI", ["-bios", openSbi("fw_dynamic.bin")]],
])("on %i harts, with %s, Debian's kernel does what it does under QEMU", LONG, async (harts, _, more) => {
  const flags = ["-smp", `${harts}`, ...more];
  const theirs = await boot((args) => start(sidTool("qemu-system-riscv64"), args, LONG), flags);
  const ours = await boot((args) => startCli(["qemu", ...args], LONG), flags);
  expect(theirs.left.result).toMatch(new RegExp(`^${harts}\ngreetings\ngreetings\n[^]*status 139\n$`));
  expect(ours.left).toEqual(theirs.left);
  expect(ours.stderr).toMatch(/return address mismatch\n.*U-mode: sspopchk/);
});

test("with our own flags, a packed kernel comes to a shell, and a process stops at its check", LONG, async () => {
  const { folder, image } = freshFiles();
  const before = readFileSync(image);
  const contents = { script: "setsid cttyhack sh", modules: MODULES, files: { "/overflow": readFileSync(overflow()) } };
  const cli = startCli(
    [
      ...["run", "--kernel", writeScratch("Image.gz", gzipSync(readFileSync(kernel()), { level: 1 }))],
      ...["--initrd", writeScratch("initrd", initramfs(contents)), "--append", "console=ttyS0 quiet"],
      ...["--disk", image, "--share", scratchDir(), "--share", `${folder},read-only`, "--on-violation", "stop"],
    ],
    LONG,
  );
  await cli.waitFor("# ");
  cli.send("mount -t ext4 /dev/vda /mnt; echo $((6 * 7)) > /mnt/new; sync; cat /mnt/new /mnt/from-host\n");
  await cli.waitFor(/42\r\ngreetings/);
  cli.send("mount -t 9p -o trans=virtio host1 /tmp; ls /tmp; touch /tmp/new\n");
  await cli.waitFor(/from-host[^]*Read-only file system/);
  cli.send("/overflow\n");
  expect(await cli.exited).toMatchObject({ status: 139, stderr: expect.stringMatching(/U-mode: sspopchk/) });
  expect(readFileSync(image).equals(before)).toBe(true);
});

test("under fw_jump, which overwrites it, the kernel earns a message and no hang", LONG, async () => {
  expect(await runCli(["run", openSbi("fw_jump.elf"), "--kernel", kernel()])).toMatchObject({
    status: 125,
    stderr: expect.stringMatching(/0x82200000.*fw_dynamic/),
  });
});
