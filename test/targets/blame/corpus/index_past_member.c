/* The index is one too large, and finds an innocent neighbour. */
#include "common.h"
static char scratch[64];
static struct { Action *operations[2]; char *cursor; } vm = {{hello, goodbye}};
APART static void reset(void) { vm.cursor = scratch; }
APART static void dispatch(unsigned code) {
  if (code <= 2) vm.operations[code](); /* BUG bad-index */
  KEEP(0);
}
int main(void) {
  KEEP(&vm);
  reset();
  for (unsigned i = 0; i < 3; i++) dispatch(OPAQUE(i));
}
