/* calloc clears a block in which the last owner had a good callback, and the new owner sets none. */
#include "../corpus/common.h"
typedef struct { Action *start, *stop; } Motor;
int main(void) {
  Motor *old = OPAQUE(malloc(sizeof *old));
  old->stop = goodbye;
  free(OPAQUE(old));
  Motor *motor = OPAQUE(calloc(1, sizeof *motor));
  motor->start = hello;
  KEEP(motor);
  motor->stop();
  puts("end");
}
