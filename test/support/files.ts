import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchDir } from "./cli.js";

export const GCC = ["riscv64-unknown-elf-gcc", "-mcmodel=medany"];
export const CLANG = ["clang-22", "--target=riscv64-unknown-elf", "-mcmodel=medany", "-fuse-ld=lld"];
export const RV32 = ["-march=rv32imac", "-mabi=ilp32"];
export const BARE = ["-nostdlib", "-Wl,-Ttext=0x80000000"];
export const OPENSBI = "/usr/lib/riscv64-linux-gnu/opensbi/generic/fw_jump.elf";
export const U_BOOT = "/usr/lib/u-boot/qemu-riscv64_smode/uboot.elf";

/** Prints "hi" and exits with 7 wherever it is, if its data is in place and its pointer was relocated. */
export const HELLO = `
  .option norelax
  .globl _start
  .type _start, @function
_start:
  lla a0, pointer
#if __riscv_xlen == 64
  ld a0, (a0)
#else
  lw a0, (a0)
#endif
  li a1, 0x10000000
next:
  lbu a2, (a0)
  beqz a2, done
  sb a2, (a1)
  addi a0, a0, 1
  j next
  .size _start, . - _start
done:
  lw a0, zeros
  li a1, 0x73333
  add a0, a0, a1
  li a1, 0x100000
  sw a0, (a1)
  .data
  .balign 8
pointer: .dc.a text
text: .asciz "hi"
  .bss
  .balign 8
zeros: .zero 4096
`;

export function tool([command, ...args]: string[]) {
  return execFileSync(command, args, { encoding: "utf8", stdio: "pipe" });
}

export const majorVersion = (program: string) => Number(/(\d+)\.\d/.exec(tool([program, "--version"]))![1]);

export function writeScratch(name: string, contents: string | Uint8Array) {
  const path = join(scratchDir(), name);
  writeFileSync(path, contents);
  return path;
}

/** Builds a source with somebody else's toolchain, as users do. */
export function buildWith(command: string[], source = HELLO, name = "guest.S") {
  const path = writeScratch(name, source);
  // Debian's GCC 15 adds picolibc's link script unless it sees a -T of its own, and clang takes no -Ttext.
  const words = command[0] === GCC[0] ? command.map((word) => word.replace("-Wl,-Ttext", "-Ttext")) : command;
  tool([words[0], path, ...words.slice(1), "-o", `${path}.elf`]);
  return `${path}.elf`;
}

export function objcopy(elf: string, flags: string[], program = "riscv64-unknown-elf-objcopy") {
  const path = join(scratchDir(), "converted");
  tool([program, ...flags, elf, path]);
  return path;
}

export function picolibc(source: string, flags: string[] = []) {
  const memory = ["flash=0x80000000", "flash_size=0x100000", "ram=0x80100000", "ram_size=0x100000"];
  const library = ["--specs=picolibc.specs", "--oslib=semihost", "--crt0=semihost"];
  return buildWith([...GCC, ...library, ...memory.map((m) => `-Wl,--defsym=__${m}`), ...flags], source, "guest.c");
}
