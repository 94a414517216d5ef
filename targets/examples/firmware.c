/*
 * M-mode firmware whose shadow stack is guarded by PMP (firmware.S sets that up).
 *
 * Calls and returns work as anywhere. But `wipe` is given a range that reaches into the region of mseccfg.sspmp, and an
 * ordinary store there is a shadow_write violation, although the entry grants write permission.
 *
 * In GDB: continue, monitor pmp.
 */
#include <shadowhart.h>
#include <stdio.h>
#include <stdlib.h>

void on_trap(void) {
  printf("firmware: trap with mcause %lu\n", read_csr(mcause));
  abort();
}

void wipe(uintptr_t *words, int count) {
  for (int i = 0; i < count; i++) words[i] = 0; /* the violation */
}

int main(void) {
  puts("firmware: running in M-mode");
  wipe(shadow_stack_pointer(), 1);
  return 0;
}
