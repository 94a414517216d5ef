/* A pointer to a finished frame is written through, when other frames are there. */
#include "common.h"
static long *results;
APART static void prepare(void) {
  long local[10];
  results = OPAQUE(local);
}
APART static void publish(void) {
  for (volatile long *next = results; next < results + 10; next++)
    *next = 7; /* BUG stray-store */
}
APART static void inner(void) {
  KEEP(__builtin_alloca(OPAQUE(128)));
  publish();
  KEEP(0);
}
APART static void outer(void) {
  long room[2];
  inner();
  KEEP(room);
}
int main(void) {
  prepare();
  outer();
  puts("end");
}
