import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { initramfs } from "../../scripts/latest/initramfs.js";
import { kernel, openSbi } from "../../scripts/latest/sid.js";
import { runCli } from "../support/cli.js";
import { tool, writeScratch } from "../support/files.js";
import { buildLawful, LAWFUL_OUTPUT } from "../targets/guard/lawful.js";
import { buildMain } from "../targets/linux/build.js";

const LONG = { timeout: 900_000 };
const LIBRARIES = ["ld-linux-riscv64-lp64d.so.1", "libc.so.6", "libm.so.6", "libstdc++.so.6", "libgcc_s.so.1"];

test(
  "in Debian's kernel on four harts, with OpenSBI and busybox, the guard stops two hijacks and nothing else",
  LONG,
  async () => {
    const library = (name: string) => tool(["riscv64-linux-gnu-g++", `-print-file-name=${name}`]).trim();
    const files = Object.entries({
      "/dynamic": buildLawful(["-O2"]),
      "/static": buildLawful(["-Os", "-msave-restore", "-static"]),
      "/smash": buildMain('puts("smash"); ((void **)__builtin_frame_address(0))[-1] = abort;', "-static"),
      "/astray": buildMain("void (*volatile call)(void) = (void *)getppid + 4; getppid(); call();"),
      ...Object.fromEntries(LIBRARIES.map((name) => [`/lib/${name}`, library(name)])),
    }).map(([path, file]) => [path, readFileSync(file)]);
    const script = "for i in 1 2 3; do /static | sort | gzip | wc -c & done; wait; /dynamic; /static; /smash; /astray";
    const initrd = writeScratch(
      "initrd",
      initramfs({ script, modules: ["virtio_mmio"], files: Object.fromEntries(files) }),
    );
    const flags = [
      "--guard",
      "--harts=4",
      `--kernel=${kernel()}`,
      `--initrd=${initrd}`,
      "--append=console=ttyS0 quiet",
    ];
    const { status, stdout, stderr } = await runCli(["run", openSbi("fw_dynamic.elf"), ...flags], LONG);
    expect([status, stdout.replaceAll("\r", "")]).toEqual([0, expect.stringContaining(LAWFUL_OUTPUT.repeat(2))]);
    expect(stderr.match(/violation.*\n.*\n.*/g)).toEqual([
      expect.stringMatching(/go back to its call\n.*U-mode.*<main\+/),
      expect.stringMatching(/U-mode.*\n.*getppid\+4>: it is inside a function/),
    ]);
  },
);
