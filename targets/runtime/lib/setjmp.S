#include "runtime.h"

#define SLOT(index) (8 * (index))
#define RA SLOT(12)
#define SP SLOT(13)

#ifdef SHADOWHART_PICOLIBC
/* Its jmp_buf has no slot to spare. The runtime maps nothing above 4 GiB, so sp and ssp share one. */
#define SSP SP + 4
#define FIRST_FLOAT 14
#define STORE_POINTER sw
#if __riscv_xlen == 64
#define LOAD_POINTER lwu
#else
#define LOAD_POINTER lw
#endif
#else
#define SSP SLOT(14)
#define FIRST_FLOAT 15
#define STORE_POINTER STORE
#define LOAD_POINTER LOAD
#endif

#if defined(__riscv_float_abi_double)
#define FLOAD fld
#define FSTORE fsd
#elif defined(__riscv_float_abi_single)
#define FLOAD flw
#define FSTORE fsw
#endif

/* Moves the registers that a call preserves to or from the jmp_buf at a0. */
.macro transfer integer, float, pointer
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
    \integer s\n, SLOT(\n)(a0)
#ifndef __riscv_float_abi_soft
    \float fs\n, SLOT(FIRST_FLOAT + \n)(a0)
#endif
  .endr
  \integer ra, RA(a0)
  \pointer sp, SP(a0)
.endm

.text

function setjmp
  landing_pad
  transfer STORE, FSTORE, STORE_POINTER
#ifdef CSR_SSP
  SHADOWHART_READ_SSP t1
  STORE_POINTER t1, SSP(a0)
#endif
  li a0, 0
  ret
end_function setjmp

function longjmp
  landing_pad
#ifdef CSR_SSP
  /* Unwind by at most a page at a time, and push at each stop, so that a forged jmp_buf cannot skip a guard page. */
  SHADOWHART_READ_SSP t1
  beqz t1, .Lunwound
  LOAD_POINTER t2, SSP(a0)
  li t3, PAGE_SIZE
.Lunwind:
  add t1, t1, t3
  bltu t1, t2, 1f
  mv t1, t2
1:
  csrw CSR_SSP, t1
  sspush t0
#ifdef SHADOWHART_CFI_DRAFT
  sspop t0
#else
  sspopchk t0
#endif
  bne t1, t2, .Lunwind
.Lunwound:
#endif
  transfer LOAD, FLOAD, LOAD_POINTER
  seqz a0, a1
  add a0, a0, a1
  ret
end_function longjmp
