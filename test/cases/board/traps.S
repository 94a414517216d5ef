/* A trap from VS-mode into HS-mode, or with GUEST into VS-mode. Its handler overwrites sepc and traps into M-mode, whose
   handler swaps stacks. No handler has call-frame information. */
  .macro function name
  .balign 4
  .type \name, @function
\name:
  .endm
  .macro done name
  .size \name, . - \name
  .endm

  .section .text.start, "ax"
  .globl _start
function _start
  li t0, -1
  csrw pmpaddr0, t0
  csrwi pmpcfg0, 0x1f
  la sp, stack_top
  li t0, -8192
  add t0, t0, sp
  csrw mscratch, t0
  la t0, machine_entry
  csrw mtvec, t0
  la t0, supervisor_entry
  csrw stvec, t0
  csrw 0x205, t0 # vstvec
  csrwi medeleg, 1 << 3 # breakpoints
#ifdef GUEST
  csrwi 0x602, 1 << 3 # hedeleg
#endif
  li t0, 1 << 39 | 1 << 11 # MPV, MPP = S
  csrw mstatus, t0
  la t0, main
  csrw mepc, t0
  mret
done _start

function main
  call work
  li t0, 0x100000
  li t1, 0x5555
  sw t1, 0(t0)
done main

function work
  .cfi_startproc
  li a0, 11
  li s1, 22
trapping:
  .4byte 0x00100073 # ebreak
resumed:
  ret
  .cfi_endproc
done work

function supervisor_entry
  addi sp, sp, -32
  sd ra, 0(sp)
  sd a0, 8(sp)
  csrr a0, sepc
  sd a0, 16(sp)
  csrw sepc, zero
  li a0, 33
  ecall
  ld a0, 16(sp)
  addi a0, a0, 4
  csrw sepc, a0
  ld a0, 8(sp)
  ld ra, 0(sp)
  addi sp, sp, 32
  sret
done supervisor_entry

function machine_entry
  csrrw sp, mscratch, sp
  addi sp, sp, -32
  sd ra, 0(sp)
  sd s1, 8(sp)
  li s1, 44
  call serve
  ld s1, 8(sp)
  ld ra, 0(sp)
  addi sp, sp, 32
  csrrw sp, mscratch, sp
  mret
done machine_entry

function serve
  csrr t0, mepc
  addi t0, t0, 4
  csrw mepc, t0
  ret
done serve
