/* A loop fills more elements than its caller has. */
#include "common.h"
APART static void squares(long *out, int count) {
  for (int i = 0; i < count; i++)
    out[i] = (long)i * i; /* BUG stray-store */
}
APART static long sum(void) {
  long values[4];
  squares(values, OPAQUE(8));
  return values[0] + values[3];
}
int main(void) {
  char banner[64] = "sum";
  printf("%s %ld\n", OPAQUE(banner), sum());
}
