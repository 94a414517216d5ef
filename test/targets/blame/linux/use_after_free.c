/* The allocator keeps its own links in a freed block, before the block is used again. */
#include "common.h"
typedef struct { void (*fire)(void); } Timer;
int main(void) {
  Timer *timer = OPAQUE(malloc(sizeof *timer));
  timer->fire = hello; /* SETTER */
  free(OPAQUE(timer));
  long *counter = OPAQUE(malloc(sizeof *counter));
  *counter = 0x1234; /* BUG pointer-store */
  OPAQUE(timer)->fire();
  puts("end");
}
