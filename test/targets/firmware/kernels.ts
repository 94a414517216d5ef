import { join } from "node:path";
import type { Xlen } from "../../../src/spec/bits.js";
import { firmwarePath } from "../../../targets/firmware/bundled.js";
import { scratchDir, start } from "../../support/cli.js";
import { CLANG, tool } from "../../support/files.js";

export const MEMORY = "32M";
export const DONE = "done\r\n";

export interface Harts {
  xlen: Xlen;
  harts?: number;
  hypervisor?: boolean;
  draft?: boolean;
}

/** Builds one of kernels/. Each prints the checks that fail, and at last "done". */
export function buildKernel(name: string, { xlen, harts = 1, hypervisor = true, draft = false }: Harts) {
  const folder = join(import.meta.dirname, "kernels");
  const output = join(scratchDir(), `${name}.elf`);
  const flags = [
    `-march=rv${xlen}ia_zicsr`,
    "-O1",
    "-ffreestanding",
    "-nostdlib",
    "-Werror",
    "-T",
    `${folder}/link.ld`,
  ];
  const facts = [`-DHARTS=${harts}`, `-DHYPERVISOR=${Number(hypervisor)}`, `-DDRAFT=${Number(draft)}`];
  tool([...CLANG, ...flags, ...facts, `${folder}/${name}.c`, "-o", output]);
  return output;
}

/** QEMU's harts can lack extensions, and have real TLBs and real concurrency. */
export async function runOnQemu(name: string, cpu: string, harts: Harts) {
  const machine = ["-M", "virt", "-cpu", cpu, "-smp", String(harts.harts ?? 1), "-m", MEMORY, "-nographic"];
  const files = ["-bios", firmwarePath(harts.xlen), "-kernel", buildKernel(name, harts)];
  const qemu = start(`qemu-system-riscv${harts.xlen}`, [...machine, "-nic", "none", ...files], { timeout: 60_000 });
  const { status, stdout, stderr } = await qemu.exited;
  return { status, output: stdout || stderr };
}
