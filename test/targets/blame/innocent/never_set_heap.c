/* The callback is what the block's last owner left there. */
#include "../corpus/common.h"
typedef struct { Action *start, *stop; } Motor;
int main(void) {
  char *text = OPAQUE(malloc(16));
  strcpy(text, OPAQUE("fifteen letters"));
  free(OPAQUE(text));
  Motor *motor = OPAQUE(malloc(sizeof *motor));
  motor->start = hello;
  KEEP(motor);
  motor->stop();
  puts("end");
}
