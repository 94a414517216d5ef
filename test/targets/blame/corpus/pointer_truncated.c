/* The pointer goes through a type that is too narrow. */
#include "common.h"
static Action *handler = hello;
APART static void reinstall(void) {
  handler = (Action *)(intptr_t)(int)(intptr_t)handler; /* BUG pointer-store */
}
int main(void) {
  KEEP(&handler);
  reinstall();
  handler();
  puts("end");
}
