import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const RAM_BASE = 0x80000000n;

const DRAFT_MACROS = join(import.meta.dirname, "../../targets/runtime/include/zisslpcfi.s");
const EXTENSIONS =
  "m a f d c h zba zbb zbs zicond zcb zicbom zicboz zicbop zihintpause zawrs svinval zimop zcmop v zvbb zvfh zfh zfa zbc";
const RATIFIED = "experimental-zicfiss experimental-zicfilp";

export interface AssemblyOptions {
  xlen?: 32 | 64;
  base?: bigint;
  /** Chooses whose mnemonics `sspush` and `ssamoswap` are. */
  dialect?: "draft" | "ratified" | "off";
}

/** Assembles and links with LLVM into a flat image. Instructions are compressed only after `.option rvc`. */
export function assemble(source: string, { xlen = 64, base = RAM_BASE, dialect = "ratified" }: AssemblyOptions = {}) {
  const folder = mkdtempSync(join(tmpdir(), "shadowhart-asm-"));
  const run = (command: string, ...args: string[]) => execFileSync(command, args, { cwd: folder, encoding: "utf8" });
  try {
    const macros = dialect === "draft" ? `.include "${DRAFT_MACROS}"` : "";
    const features = (dialect === "draft" ? EXTENSIONS : `${EXTENSIONS} ${RATIFIED}`)
      .split(" ")
      .map((name) => `+${name}`);
    writeFileSync(join(folder, "a.s"), `${macros}\n.option norvc\n.option norelax\n.text\n${source}\n`);
    writeFileSync(join(folder, "a.ld"), `SECTIONS { .all ${base} : { *(.text*) *(.rodata*) *(.data*) *(.bss*) } }`);
    run("llvm-mc-22", `-triple=riscv${xlen}`, `-mattr=${features}`, "-filetype=obj", "a.s", "-o", "a.o");
    run("ld.lld-22", "-T", "a.ld", `--entry=${base}`, "--oformat=binary", "-Map=a.map", "a.o", "-o", "a.bin");
    const listed = readFileSync(join(folder, "a.map"), "utf8").matchAll(/^ *(\w+) +\w+ +\w+ +1 {17}([A-Za-z_]\w*)$/gm);
    const symbols: Record<string, bigint> = Object.fromEntries(
      [...listed].map(([, at, name]) => [name, BigInt(`0x${at}`)]),
    );
    return { bytes: new Uint8Array(readFileSync(join(folder, "a.bin"))), symbols };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
