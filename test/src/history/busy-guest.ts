import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Board } from "../../../targets/board/board.js";
import { scratchDir } from "../../support/cli.js";
import { buildAssembly, lazy } from "../../support/guests.js";

/** Harts that race on shared memory, and mix all that they get from the host, the clock and each other into it. */
const program = lazy(() =>
  buildAssembly(`
  .macro semihost operation, block
    li a0, \\operation
    la a1, \\block
    slli zero, zero, 31
    ebreak
    srai zero, zero, 7
    add s0, s0, a0
  .endm
  .macro one_in count, otherwise
    srli t1, s0, 40
    li t2, \\count
    remu t1, t1, t2
    bnez t1, \\otherwise
  .endm

    csrr s1, mhartid
    addi s0, s1, 1
    la t1, trap
    csrw mtvec, t1
    la t1, shadow_stacks + 64
    slli t2, s1, 6
    add t1, t1, t2
    csrw 0x020, t1
    li s2, 0x2004000
    slli t2, s1, 3
    add s2, s2, t2
    sd zero, (s2)
    li s3, 0x10000000
    li s4, 6364136223846793005
    li t1, 0x80
    csrw mie, t1
    csrsi mstatus, 8
    bnez s1, loop
    semihost 1, open_input
    semihost 1, open_output

  loop:
    mul s0, s0, s4
    addi s0, s0, 1
    srli t1, s0, 47
    andi t1, t1, -8
    la t2, arena
    add t1, t1, t2
    ld t2, (t1)
    add s0, s0, t2
    sd s0, (t1)
    la t1, shared
    lr.d t2, (t1)
    add t2, t2, s0
    sc.d t2, t2, (t1)
    add s0, s0, t2
    jal checked
    one_in 41, 1f
  rare:
    sd s0, watched, t1
    ecall
  1:
    one_in 97, 1f
    wfi
  1:
    one_in 29, 1f
    lbu t1, 5(s3)
    andi t1, t1, 1
    beqz t1, 2f
    lbu t1, (s3)
    add s0, s0, t1
  2:
    sb s0, (s3)
  1:
    one_in 131, loop
    semihost 10, rewind_input
    semihost 6, read_input
    ld t1, buffer
    add s0, s0, t1
    semihost 5, write_output
    j loop

  checked:
    sspush ra
    sspop t0
    one_in 211, 1f
    li t0, 0
  1:
    sschkra
    ret

  trap:
    csrr t3, mcause
    bltz t3, 1f
    csrr t3, mepc
    addi t3, t3, 4
    csrw mepc, t3
    mret
  1:
    rdtime t3
    add s0, s0, t3
    addi t3, t3, 23
    sd t3, (s2)
    mret

    .data
    .p2align 3
  shared: .dword 0
  watched: .dword 0
  buffer: .dword 0
  open_input: .dword input, 1, 5
  open_output: .dword output, 5, 6
  rewind_input: .dword 1, 0
  read_input: .dword 1, buffer, 8
  write_output: .dword 2, shared, 8
  input: .asciz "input"
  output: .asciz "output"
    .p2align 3
  shadow_stacks: .zero 512
    .bss
    .p2align 12
  arena: .zero 1 << 17`),
);

export const INPUT = "contents";

export function busyBoard(harts: number) {
  const folder = scratchDir();
  writeFileSync(join(folder, "input"), INPUT);
  const board = new Board({ program: program(), harts, memory: 2, semihostingRoot: folder });
  return { board, folder, machine: board.machine, at: (symbol: string) => board.symbols.addressOf(symbol)! };
}
