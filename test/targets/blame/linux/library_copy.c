/* The C library, which has no lines, overwrites a return address. */
#include "common.h"
APART static void greet(const char *name) {
  char copy[16];
  strcpy(OPAQUE(copy), name); /* BUG stray-store */
  puts(copy);
}
int main(void) {
  greet("a name that is much longer than its buffer");
  puts("end");
}
