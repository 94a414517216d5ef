/* The classic: text runs over a buffer on the stack. */
#include "common.h"
APART static void greet(const char *name) {
  char copy[16];
  strcpy(copy, name); /* BUG stray-store */
  KEEP(copy);
}
int main(void) {
  greet(OPAQUE("a name that is longer than its buffer"));
  puts("end");
}
