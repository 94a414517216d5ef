/*
 * An indirect call arrives at a landing pad with another label.
 *
 * A label stands for a function's type. The caller sets the one it expects with lpsll, and the pad, lpcll, compares.
 * The second call goes to a real pad, but of a function of the wrong type: a wrong_label violation.
 *
 * No compiler emits the draft's pads, so this is assembly, and runs in M-mode with start-up code of its own.
 *
 * In GDB: continue, x/i $pc, p/x $lplr.
 */
#include <shadowhart.h>

#define MSECCFG_MFCFIE (1 << 9)
#define TAKES_TEXT 0x11
#define TAKES_STATUS 0x22

.section .text.start, "ax"
.globl _start
.type _start, @function
_start:
  la sp, __stack_top
  la t0, __shadow_stack_top
  csrw CSR_SSP, t0
  la t0, on_trap
  csrw mtvec, t0
  li t0, MSECCFG_MFCFIE
  csrs mseccfg, t0

  la s0, printers
1:
  ld t1, 0(s0)
  la a0, greeting
  lpsll TAKES_TEXT
  jalr t1
  addi s0, s0, 8
  j 1b
.size _start, . - _start

/* A pad must be 4-byte aligned. */
.p2align 2
.type print, @function
print:
  lpcll TAKES_TEXT
  j puts
.size print, . - print

.p2align 2
.type quit, @function
quit:
  lpcll TAKES_STATUS /* the violation */
  j exit
.size quit, . - quit

.p2align 2
on_trap:
  j abort

.section .rodata
.p2align 3
printers:
  .dword print
  .dword quit /* the bug: it takes a status */
greeting:
  .string "the first call has the right label"
