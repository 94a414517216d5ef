/* An overflow spoils a buffer's pointer, which is then offset and handed to a library. */
#include "common.h"
static char storage[64];
static struct { char name[8]; char *bytes; size_t used; } stream = {"", storage, 5};
APART static void append(const char *text) { strcpy(stream.bytes + stream.used, text); }
int main(void) {
  append(OPAQUE("one"));
  strcpy(OPAQUE(stream.name), OPAQUE("standard-error")); /* BUG pointer-store */
  append(OPAQUE("two"));
}
