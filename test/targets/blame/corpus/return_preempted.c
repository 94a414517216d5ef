/* A timer keeps interrupting, long after the store and between the load and the check. */
#include "common.h"
static volatile int ticks;
APART static void count(void) { ticks++; }
TRAP_HANDLER static void on_timer(void) {
  count();
  write_csr(stimecmp, read_csr(time) + 3);
}
APART static void clear(long *words, int last) {
  for (int i = 0; i <= last; i++) words[i] = 0x40; /* BUG stray-store */
}
APART static void work(void) {
  long words[2];
  clear(words, OPAQUE(4));
  while (ticks < 500) {}
  KEEP(words);
}
int main(void) {
  char room[256];
  start_timer(on_timer);
  work();
  KEEP(room);
}
