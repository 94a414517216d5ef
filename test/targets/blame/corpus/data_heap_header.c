/* An overflow spoils the allocator's list of free blocks, and the allocator faults. */
#include "common.h"
int main(void) {
  char *first = OPAQUE(malloc(16)), *second = OPAQUE(malloc(16)), *third = OPAQUE(malloc(16));
  free(third);
  free(second);
  memset(first, 'z', OPAQUE(24)); /* BUG pointer-store */
  KEEP(first);
  KEEP(malloc(16));
  KEEP(malloc(16));
  puts("end");
}
