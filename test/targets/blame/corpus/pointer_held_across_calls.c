/* The bad pointer waits in a register that thousands of calls save and restore. */
#include "common.h"
static struct { char tag[8]; Action *finish; } batch = {.finish = goodbye};
APART static long leaf(long value) { return OPAQUE(value); }
APART static long work(long a, long b, long c) { return leaf(a) + leaf(b) * a + leaf(c) * b + c; }
APART static void process(Action *finish, int rounds) {
  for (int i = 0; i < rounds; i++) KEEP(work(i, i + 1, i + 2));
  finish();
  KEEP(0);
}
int main(void) {
  strcpy(OPAQUE(batch.tag), OPAQUE("quarterly-run")); /* BUG pointer-store */
  process(batch.finish, OPAQUE(5000));
}
