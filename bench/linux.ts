// OpenSBI, Linux and an init that checks them, from reset to power-off.
import { execFileSync } from "node:child_process";
import { assetPath } from "../targets/assets.js";
import { bestOf, CLI, QEMU, QEMU_BOARD, timeProcess, type Row } from "./measure.js";

const FIRMWARE = "/usr/lib/riscv64-linux-gnu/opensbi/generic/fw_jump.elf";

export async function linuxRows(): Promise<Row[]> {
  execFileSync("bash", [assetPath("scripts/linux.sh")], { stdio: ["ignore", "ignore", "inherit"] });
  return [await boot(1), await boot(4)];
}

async function boot(harts: number): Promise<Row> {
  const files = { kernel: assetPath("build/linux/Image"), initrd: assetPath("build/linux/initrd.cpio") };
  const flags = (dashes: string): string[] =>
    Object.entries({ ...files, append: "console=ttyS0" }).flatMap(([name, value]) => [dashes + name, value]);
  const [ours, peer] = await bestOf(() =>
    [
      timeProcess(process.execPath, [CLI, "run", FIRMWARE, "--harts", `${harts}`, ...flags("--")]),
      timeProcess(QEMU, [...QEMU_BOARD, "-nographic", "-bios", FIRMWARE, "-smp", `${harts}`, ...flags("-")]),
    ].map(({ seconds, stdout }) => {
      if (!stdout.includes("init: all checks passed")) throw new Error(`Linux has not booted:\n${stdout}`);
      return seconds;
    }),
  );
  return { measure: harts === 1 ? "1 hart" : `${harts} harts`, ours, peer, ratio: ours / peer, goal: { atMost: 3 } };
}
