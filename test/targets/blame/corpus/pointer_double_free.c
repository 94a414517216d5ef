/* needs: checked jumps
   A block that is freed twice is handed out twice. */
#include "common.h"
typedef struct { Action *close; } File;
typedef struct { long hits; } Counter;
APART static void count(Counter *counter) {
  counter->hits++; /* BUG pointer-store */
}
int main(void) {
  void *block = OPAQUE(malloc(8));
  free(OPAQUE(block));
  free(OPAQUE(block));
  Counter *counter = OPAQUE(malloc(sizeof *counter));
  File *file = OPAQUE(malloc(sizeof *file));
  file->close = goodbye;
  for (int i = 0; i < OPAQUE(1002); i++) count(counter);
  file->close();
  puts("end");
}
