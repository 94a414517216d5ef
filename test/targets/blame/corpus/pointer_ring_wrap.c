/* A ring's index wraps one too late. */
#include "common.h"
static struct { uint32_t samples[8]; Action *on_full; unsigned next; } ring = {.on_full = hello};
APART static void record(uint32_t sample) {
  OPAQUE(ring.samples)[ring.next] = sample; /* BUG pointer-store */
  if (++ring.next > 8) ring.next = 0;
}
int main(void) {
  for (int i = 0; i < 100; i++) record(0x1000 + 2 * i);
  OPAQUE(&ring)->on_full();
  puts("end");
}
