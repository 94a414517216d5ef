/* An allocation forgets the terminator's size, and a loop writes into the next object. */
#include "common.h"
typedef struct { Action *destroy; } Object;
APART static void widen(int *wide, const char *text) {
  while ((*wide++ = *text++)) {} /* BUG pointer-store */
}
int main(void) {
  const char *text = OPAQUE("nine char");
  int *wide = OPAQUE(malloc(strlen(text)));
  Object *object = OPAQUE(malloc(sizeof *object));
  object->destroy = goodbye;
  widen(wide, text);
  object->destroy();
  puts("end");
}
