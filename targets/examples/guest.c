/*
 * A return address is overwritten inside a virtual machine.
 *
 * main is a very small hypervisor in HS-mode. It gives its guest the same addresses in both stages of translation, lets
 * it use shadow stacks, and enters VS-mode. There `victim` fails its check.
 *
 * In GDB: continue, monitor cfi status, monitor translate $ssp.
 */
#include <shadowhart.h>
#include <stdio.h>
#include <stdlib.h>

enum { ENVCFG_LPE = 1 << 2, ENVCFG_SSE = 1 << 3, HSTATUS_SPV = 1 << 7, SSTATUS_SPP = 1 << 8 };
enum { SOFTWARE_CHECK = 18, GIGAPAGE_SHIFT = 30, PTE_PPN_SHIFT = 10, PTE_DAUXWRV = 0xdf };
#define HGATP_SV39X4 (8ul << 60)

void gadget(void) {
  puts("guest: hijacked");
  exit(1);
}

int slot = 2;

void victim(void) {
  void (*handlers[2])(void);
  puts("guest: running in VS-mode");
  handlers[slot] = gadget; /* the bug: past the end lies the saved ra */
}

void guest_main(void) {
  victim();
  exit(0);
}

/* The G-stage has no shadow pages: to it, the guest's shadow stack is ordinary memory. */
static _Alignas(4 * PAGE_SIZE) uintptr_t g_stage_root[4 * PAGE_SIZE / sizeof(uintptr_t)];

int main(void) {
  for (uintptr_t i = 0; i < 4; i++) g_stage_root[i] = (i << GIGAPAGE_SHIFT) / PAGE_SIZE << PTE_PPN_SHIFT | PTE_DAUXWRV;
  write_csr(hgatp, HGATP_SV39X4 | (uintptr_t)g_stage_root / PAGE_SIZE);
  write_csr(vsatp, read_csr(satp));
  write_csr(henvcfg, ENVCFG_SSE | ENVCFG_LPE);

  /* The guest handles its own violations. */
  write_csr(hedeleg, 1 << SOFTWARE_CHECK);
  write_csr(vstvec, read_csr(stvec));

  set_csr(hstatus, HSTATUS_SPV);
  set_csr(sstatus, SSTATUS_SPP);
  write_csr(sepc, guest_main);
  __asm__ volatile("sret");
}
