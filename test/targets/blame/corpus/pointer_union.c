/* A union is written as a number, and read as a callback. */
#include "common.h"
static union { Action *callback; double threshold; } option;
APART static void set_threshold(double value) {
  option.threshold = value; /* BUG pointer-store */
}
int main(void) {
  option.callback = hello;
  KEEP(&option);
  set_threshold(OPAQUE(3) * 0.25);
  option.callback();
  puts("end");
}
