/* What the runtime offers beyond the C library. For C and for assembly. */
#pragma once

#if defined(SHADOWHART_CFI_DRAFT)
#define CSR_SSP 0x020
#define SHADOWHART_READ_SSP ssprr
#elif defined(SHADOWHART_CFI_RATIFIED)
#define CSR_SSP 0x011
#define SHADOWHART_READ_SSP ssrdp
#endif

#define PAGE_SIZE 4096

#ifndef __ASSEMBLER__
#include <stddef.h>
#include <stdint.h>

#define SHADOWHART_QUOTE(text) #text
#define SHADOWHART_STRING(macro) SHADOWHART_QUOTE(macro)
#define SHADOWHART_CHANGE_CSR(instruction, csr, value) \
  __asm__ volatile(instruction " " SHADOWHART_STRING(csr) ", %0" : : "r"((uintptr_t)(value)) : "memory")

#define write_csr(csr, value) SHADOWHART_CHANGE_CSR("csrw", csr, value)
#define set_csr(csr, bits) SHADOWHART_CHANGE_CSR("csrs", csr, bits)
#define clear_csr(csr, bits) SHADOWHART_CHANGE_CSR("csrc", csr, bits)
#define read_csr(csr)                                                         \
  __extension__({                                                             \
    uintptr_t csr_value_;                                                     \
    __asm__ volatile("csrr %0, " SHADOWHART_STRING(csr) : "=r"(csr_value_));  \
    csr_value_;                                                               \
  })

/* Marks a function whose address may be written to stvec. */
#define TRAP_HANDLER __attribute__((interrupt("supervisor"), aligned(4)))

/* The address of the innermost entry, or NULL where shadow stacks are off. */
__attribute__((always_inline)) static __inline__ uintptr_t *shadow_stack_pointer(void) {
  uintptr_t *ssp = NULL;
#ifdef CSR_SSP
  __asm__ volatile(SHADOWHART_STRING(SHADOWHART_READ_SSP) " %0" : "=r"(ssp) : : "memory");
#endif
  return ssp;
}

/* Makes whole pages a shadow stack, with the first and the last as guards. Returns the ssp of the empty stack. */
uintptr_t *shadow_stack_create(void *pages, size_t size);
#endif
