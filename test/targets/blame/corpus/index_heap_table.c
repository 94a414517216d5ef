/* A table on the heap is read one past its end. */
#include "common.h"
APART static void call(Action **table, int index) {
  table[index](); /* BUG bad-index */
  KEEP(0);
}
int main(void) {
  Action **table = OPAQUE(malloc(2 * sizeof *table));
  table[0] = hello, table[1] = goodbye;
  KEEP(malloc(16));
  call(table, OPAQUE(1));
  call(table, OPAQUE(3));
}
