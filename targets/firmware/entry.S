/* The two ways in, reset and a trap, and the one way out. mscratch holds the top of the hart's stack. */
#include "firmware.h"

#if __riscv_xlen == 32
#define LOAD lw
#define STORE sw
#else
#define LOAD ld
#define STORE sd
#endif
#define WORD (__riscv_xlen / 8)
#define FRAME_SIZE (32 * WORD)

/* Every register but x0 and sp. */
.macro each_register operation
  .irp n, 1,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
    \operation x\n, \n * WORD(sp)
  .endr
.endm

  .cfi_sections .debug_frame
  .section .text.start, "ax"

/* Every hart starts here, with a1 = the device tree and a2 = the fw_dynamic_info. */
  .globl _start
  .type _start, @function
_start:
  .cfi_startproc
  .cfi_undefined ra
  csrw mie, zero
  csrr t0, mhartid
  li t1, MAX_HARTS
  bgeu t0, t1, .Lunused_hart
  addi t0, t0, 1
  slli t0, t0, STACK_SHIFT
  lla sp, stacks
  add sp, sp, t0
  csrw mscratch, sp
  lla t0, trap_entry
  csrw mtvec, t0

  addi sp, sp, -FRAME_SIZE
  mv a0, sp
  call boot
  j .Lleave

.Lunused_hart:
  wfi
  j .Lunused_hart
  .cfi_endproc
  .size _start, . - _start

  .type trap_entry, @function
trap_entry:
  .cfi_startproc
  .cfi_undefined ra
  csrrw sp, mscratch, sp
  addi sp, sp, -FRAME_SIZE
  each_register STORE
  addi t0, sp, FRAME_SIZE
  csrrw t0, mscratch, t0
  STORE t0, 2 * WORD(sp)

  mv a0, sp
  call handle_trap

.Lleave:
  each_register LOAD
  LOAD sp, 2 * WORD(sp)
  mret
  .cfi_endproc
  .size trap_entry, . - trap_entry

  .section .stacks, "aw", @nobits
  .balign 16
stacks:
  .zero MAX_HARTS << STACK_SHIFT
