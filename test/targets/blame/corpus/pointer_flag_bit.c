/* A bit is set in a bitmap that is too short. */
#include "common.h"
static struct { unsigned long used[1]; Action *on_empty; } pool = {.on_empty = goodbye};
APART static void take(unsigned slot) {
  OPAQUE(pool.used)[slot / 64] |= 1ul << slot % 64; /* BUG pointer-store */
}
int main(void) {
  take(OPAQUE(3));
  take(OPAQUE(64 + 44));
  OPAQUE(&pool)->on_empty();
  puts("end");
}
