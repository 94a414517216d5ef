/* A walk over a table runs past its end, since it has no sentinel. */
#include "common.h"
static struct { Action *steps[3]; long version; } boot = {{hello, goodbye, hello}, 0x10002};
int main(void) {
  for (Action **step = OPAQUE(boot.steps); *step; step++) (*step)(); /* BUG bad-index */
  puts("end");
}
