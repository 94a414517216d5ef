/* Sv39 or Sv32. Every address maps to itself, so a shadow page has no writable alias. */
#include "runtime.h"
#include <stdio.h>
#include <stdlib.h>

#if __riscv_xlen == 64
#define LEVELS 3
#define SATP_MODE (8ul << 60)
#else
#define LEVELS 2
#define SATP_MODE (1ul << 31)
#endif

typedef uintptr_t Pte;
enum { PTE_V = 1, PTE_R = 2, PTE_W = 4, PTE_X = 8, PTE_A = 64, PTE_D = 128, PTE_PPN_SHIFT = 10 };
enum { ENTRIES = PAGE_SIZE / sizeof(Pte), TABLES = 32 };

enum Page {
  UNMAPPED = 0,
  ORDINARY = PTE_V | PTE_A | PTE_D | PTE_R | PTE_W | PTE_X,
  SHADOW = PTE_V | PTE_A | PTE_D | PTE_W,
  /* Execute-only. A push here is an access fault in both dialects; if unmapped it would be a request for more stack. */
  SHADOW_GUARD = PTE_V | PTE_A | PTE_X,
};

/* Below the board's first device nothing is mapped, so that null pointers fault. */
#define FIRST_DEVICE 0x100000ul
#define LAST_ADDRESS 0xfffffffful

extern char __stack_bottom[], __shadow_stack_bottom[], __shadow_stack_top[];

static _Alignas(PAGE_SIZE) Pte tables[TABLES][ENTRIES];
static Pte *const root = tables[0];
static int tables_used;

static uintptr_t span(int level) { return (uintptr_t)PAGE_SIZE << (level * __builtin_ctz(ENTRIES)); }

static Pte ppn_field(uintptr_t address) { return address / PAGE_SIZE << PTE_PPN_SHIFT; }

static int is_pointer(Pte pte) { return (pte & ORDINARY) == PTE_V; }

/* The table under `pte`. A superpage is split into one that maps the same. */
static Pte *table_under(Pte *pte, int level) {
  if (is_pointer(*pte)) return (Pte *)((*pte >> PTE_PPN_SHIFT) * PAGE_SIZE);
  if (++tables_used == TABLES) {
    puts("shadow_stack_create: out of page tables; keep shadow stacks close together");
    abort();
  }
  Pte *table = tables[tables_used];
  for (int i = 0; i < ENTRIES; i++) table[i] = *pte + ppn_field(i * span(level - 1));
  *pte = ppn_field((uintptr_t)table) | PTE_V;
  return table;
}

/* Uses the largest pages that fit. */
static void map(uintptr_t address, size_t size, enum Page page) {
  while (size > 0) {
    int level = LEVELS - 1;
    Pte *pte = &root[address / span(level) % ENTRIES];
    while (address % span(level) != 0 || size < span(level)) {
      Pte *table = table_under(pte, level--);
      pte = &table[address / span(level) % ENTRIES];
    }
    *pte = ppn_field(address) | page;
    address += span(level);
    size -= span(level);
  }
  __asm__ volatile("sfence.vma" : : : "memory");
}

uintptr_t *shadow_stack_create(void *pages, size_t size) {
  uintptr_t start = (uintptr_t)pages;
  if (start % PAGE_SIZE != 0 || size % PAGE_SIZE != 0 || size < 3 * PAGE_SIZE) {
    puts("shadow_stack_create: needs three or more whole, aligned pages");
    abort();
  }
  uintptr_t top = start + size - PAGE_SIZE;
  map(start, PAGE_SIZE, SHADOW_GUARD);
  map(start + PAGE_SIZE, size - 2 * PAGE_SIZE, SHADOW);
  map(top, PAGE_SIZE, SHADOW_GUARD);
  return (uintptr_t *)top;
}

void __start_paging(void) {
  map(FIRST_DEVICE, LAST_ADDRESS - FIRST_DEVICE + 1, ORDINARY);
  map((uintptr_t)__stack_bottom - PAGE_SIZE, PAGE_SIZE, UNMAPPED);
  uintptr_t bottom = (uintptr_t)__shadow_stack_bottom, top = (uintptr_t)__shadow_stack_top;
  shadow_stack_create((void *)(bottom - PAGE_SIZE), top - bottom + 2 * PAGE_SIZE);
  write_csr(satp, SATP_MODE | (uintptr_t)root / PAGE_SIZE);
}
