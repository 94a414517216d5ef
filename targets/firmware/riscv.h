/* The privileged architecture, as far as the firmware needs it. */
#pragma once
#include <stdint.h>

#define BIT(n) (1ull << (n))

#define STATUS_SIE BIT(1)
#define STATUS_SPIE BIT(5)
#define STATUS_SPP BIT(8)
#define STATUS_VS (BIT(10) | BIT(9))
#define STATUS_MPP (BIT(12) | BIT(11))
#define STATUS_MPP_S BIT(11)
#define STATUS_FS (BIT(14) | BIT(13))
#define STATUS_MPRV BIT(17)
#define STATUS_SPELP BIT(23)
#define STATUS_GVA BIT(38)
#define STATUS_MPV BIT(39)
#define STATUS_MPELP BIT(41)

#define HSTATUS_GVA BIT(6)
#define HSTATUS_SPV BIT(7)
#define HSTATUS_SPVP BIT(8)

#define ENVCFG_LPE BIT(2)
#define ENVCFG_SSE BIT(3)
#define ENVCFG_CBIE (BIT(5) | BIT(4))
#define ENVCFG_CBCFE BIT(6)
#define ENVCFG_CBZE BIT(7)
#define ENVCFG_PMLEN_7 BIT(33)
#define ENVCFG_PMLEN_16 (BIT(33) | BIT(32))
#define ENVCFG_ADUE BIT(61)
#define ENVCFG_PBMTE BIT(62)
#define ENVCFG_STCE BIT(63)

/* The draft CFI dialect's bits. Later extensions have given some of their places to other things. */
#define DRAFT_STATUS_SPELP BIT(25)
#define DRAFT_STATUS_MPELP BIT(26)
#define DRAFT_ENVCFG_SFCFIE BIT(59)
#define DRAFT_ENVCFG_CFIE BIT(60)

enum Exception {
  ILLEGAL_INSTRUCTION = 2,
  LOAD_MISALIGNED = 4,
  STORE_MISALIGNED = 6,
  ECALL_FROM_S = 9,
  ECALL_FROM_M = 11,
};

/* As bits of mip, mie and mideleg. */
enum Interrupt { SSI = 1 << 1, MSI = 1 << 3, STI = 1 << 5, MTI = 1 << 7, SEI = 1 << 9, LCOFI = 1 << 13 };

#define read_csr(name)                                 \
  ({                                                   \
    uintptr_t value_;                                  \
    __asm__ volatile("csrr %0, " #name : "=r"(value_)); \
    value_;                                            \
  })
#define change_csr(how, name, value) __asm__ volatile(how " " #name ", %0" : : "r"((uintptr_t)(value)) : "memory")
#define write_csr(name, value) change_csr("csrw", name, value)
#define set_csr(name, bits) change_csr("csrs", name, bits)
#define clear_csr(name, bits) change_csr("csrc", name, bits)

/* For the CSRs that have a high half on RV32. */
#if __riscv_xlen == 32
#define read_csr64(name) (read_csr(name) | (uint64_t)read_csr(name##h) << 32)
#define write_csr64(name, value)      \
  ({                                  \
    uint64_t whole_ = (value);        \
    write_csr(name, whole_);          \
    write_csr(name##h, whole_ >> 32); \
  })
#else
#define read_csr64 read_csr
#define write_csr64 write_csr
#endif

/* Runs instructions, which may use t0, and says whether they ended without a trap. A trap changes mepc and mstatus. */
#define runs(instructions)                                                              \
  ({                                                                                    \
    uintptr_t ran_ = 0, vector_;                                                        \
    __asm__ volatile("lla %1, 1f\n csrrw %1, mtvec, %1\n" instructions "\n li %0, 1\n" \
                     "1: csrw mtvec, %1"                                                \
                     : "+&r"(ran_), "=&r"(vector_) : : "t0", "memory");                 \
    ran_ != 0;                                                                          \
  })
#define has_csr(name) runs("csrr t0, " #name)

/* The firmware is built for the base ISA. This lets the assembler take an instruction of an extension. */
#define WITH(extension, instruction) ".option push\n .option arch, +" #extension "\n" instruction "\n .option pop"

#define execute(instruction) __asm__ volatile(instruction : : : "memory")

/* Orders memory and device accesses alike. */
static inline void fence(void) { execute("fence"); }

static inline void pause(void) { execute(WITH(zihintpause, "pause")); }
