/* The arguments of a copy are the wrong way round, so it overwrites a function. */
#include "common.h"
static char backup[16];
APART static void save_code(void) {
  memcpy((char *)OPAQUE(goodbye) + 4, OPAQUE(backup), OPAQUE(8)); /* BUG stray-store */
  KEEP(0);
}
int main(void) {
  save_code();
  goodbye();
  puts("end");
}
