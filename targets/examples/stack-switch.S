/*
 * The switch for stack-switch.c. The shadow stack of a task that does not run holds where it will go on and, on top of
 * that, its token: an entry whose value is the address just above itself.
 */
#include <shadowhart.h>

#define TASK_SP 0
#define TASK_TOKEN 8
#define FRAME (12 * 8)

/* Leaves the current shadow stack, to go on at `resume` later. */
.macro leave_token task, resume
  sspush \resume
  ssprr t0
  sspush t0
  ssprr t0
  sd t0, TASK_TOKEN(\task)
.endm

.macro saved_registers instruction
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
    \instruction s\n, 8 * \n(sp)
  .endr
.endm

.text

/* switch_task(from, to) */
.globl switch_task
.type switch_task, @function
switch_task:
  addi sp, sp, -FRAME
  saved_registers sd
  sd sp, TASK_SP(a0)
  leave_token a0, ra

  /* Swap a zero in, so that no other hart can resume the same task. */
  ld t1, TASK_TOKEN(a1)
  ssamoswap t0, zero, (t1)
  addi t1, t1, 8
  bne t0, t1, .Lforged
  csrw CSR_SSP, t0

  ld sp, TASK_SP(a1)
  saved_registers ld
  addi sp, sp, FRAME
  sspop ra
  ret
.Lforged:
  tail abort
.size switch_task, . - switch_task

/* prepare_task(task, stack_top, shadow_top, entry) makes a task look as if it had left just before `entry`. */
.globl prepare_task
.type prepare_task, @function
prepare_task:
  addi a1, a1, -FRAME
  sd a1, TASK_SP(a0)
  csrrw t1, CSR_SSP, a2
  leave_token a0, a3
  csrw CSR_SSP, t1
  ret
.size prepare_task, . - prepare_task
