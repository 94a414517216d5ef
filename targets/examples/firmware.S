/*
 * Start-up for firmware.c. M-mode has no page tables, so one PMP entry, named by mseccfg.sspmp, marks its shadow stack.
 * The rule holds once mseccfg.MML (Smepmp) is set. From then on a locked entry is M-mode's alone.
 */
#include <shadowhart.h>

#define PMP_R 0x01
#define PMP_W 0x02
#define PMP_X 0x04
#define PMP_TOR 0x08
#define PMP_L 0x80
#define RULE(entry, access) ((PMP_L | PMP_TOR | (access)) << (8 * (entry)))

#define MSECCFG_MML 1
#define MSECCFG_SSPMP_SHIFT 3
#define SHADOW_ENTRY 3

/* A top-of-range entry covers from the end of the one before it up to `address`. */
.macro pmp_end entry, address
  la t0, \address
  srli t0, t0, 2
  csrw pmpaddr\entry, t0
.endm

.section .text.start, "ax"
.globl _start
.type _start, @function
.cfi_sections .debug_frame
_start:
  .cfi_startproc
  .cfi_undefined ra
  pmp_end 0, _start                 /* devices */
  pmp_end 1, __data_start           /* code and constants */
  pmp_end 2, __stack_top            /* data and stack */
  pmp_end 3, __shadow_stack_top     /* shadow stack */
  li t0, RULE(0, PMP_R | PMP_W) | RULE(1, PMP_R | PMP_X) | RULE(2, PMP_R | PMP_W) | RULE(SHADOW_ENTRY, PMP_R | PMP_W)
  csrw pmpcfg0, t0

  /* sspmp is read-only once MML is set, so it goes first. */
  csrwi mseccfg, SHADOW_ENTRY << MSECCFG_SSPMP_SHIFT
  csrsi mseccfg, MSECCFG_MML

  la t0, on_trap
  csrw mtvec, t0
  la sp, __stack_top
  la t0, __shadow_stack_top
  csrw CSR_SSP, t0
  call main
  call exit
  .cfi_endproc
.size _start, . - _start
