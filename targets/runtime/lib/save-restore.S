/*
 * What -msave-restore calls, through t0, in place of a prologue, and jumps to in place of an epilogue. Number N keeps
 * ra and the first N of s0 to s11, downwards from sp, in a frame that keeps the stack aligned.
 */
#include "runtime.h"

#define FRAME_SIZE(count) (((count + 1) * XLEN_BYTES + 15) & ~15)

/* `describe` tells a debugger where the register is from then on. */
.macro move_register instruction, describe, register, index, count
  .if \index <= \count
    \instruction \register, FRAME_SIZE(\count) - (\index + 1) * XLEN_BYTES(sp)
    \describe \register, -(\index + 1) * XLEN_BYTES
  .endif
.endm

.macro move_registers instruction, describe, count
  move_register \instruction, \describe, ra, 0, \count
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
    move_register \instruction, \describe, s\n, (\n+1), \count
  .endr
.endm

.macro is_saved register, offset
  .cfi_offset \register, \offset
.endm

.macro is_restored register, offset
  .cfi_restore \register
.endm

.macro nothing operands:vararg
.endm

.text

.irp count, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12
  function __riscv_save_\count
    .cfi_return_column t0
    addi sp, sp, -FRAME_SIZE(\count)
    .cfi_def_cfa_offset FRAME_SIZE(\count)
    move_registers STORE, is_saved, \count
    jr t0
  end_function __riscv_save_\count

  function __riscv_restore_\count
    .cfi_def_cfa_offset FRAME_SIZE(\count)
    move_registers nothing, is_saved, \count
    move_registers LOAD, is_restored, \count
    addi sp, sp, FRAME_SIZE(\count)
    .cfi_def_cfa_offset 0
    ret
  end_function __riscv_restore_\count
.endr
