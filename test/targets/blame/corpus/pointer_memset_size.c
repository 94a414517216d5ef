/* A reset clears the whole structure, where it meant one member. */
#include "common.h"
static struct { long counts[4]; Action *report; } stats = {.report = hello};
APART static void reset(void) {
  memset(stats.counts, 0, OPAQUE(sizeof stats)); /* BUG pointer-store */
}
int main(void) {
  KEEP(&stats);
  reset();
  stats.report();
  puts("end");
}
