/* Private to the runtime. */
#pragma once
#include <shadowhart.h>

#ifdef __ASSEMBLER__

#if __riscv_xlen == 64
#define LOAD ld
#define STORE sd
#else
#define LOAD lw
#define STORE sw
#endif
#define XLEN_BYTES (__riscv_xlen / 8)

.macro function name
  .weak \name
  .type \name, @function
  .p2align 2
\name:
  .cfi_startproc
.endm

.macro end_function name
  .cfi_endproc
  .size \name, . - \name
.endm

.macro landing_pad
#ifdef SHADOWHART_CFI_RATIFIED
  lpad 0
#endif
.endm

.cfi_sections .debug_frame

#else

/* A program's own definition of the function wins. */
#define WEAK __attribute__((weak))

/* The link script reserves a heap only for a program that has this symbol. In no section, it survives --gc-sections. */
#define WANT_HEAP __asm__(".globl __heap_wanted; .set __heap_wanted, 0")

#endif
