/* A handler takes the callback away between its test and its call. */
#include "common.h"
static Action *volatile on_idle = hello;
static volatile int ticks;
TRAP_HANDLER static void on_timer(void) {
  on_idle = NULL; /* BUG pointer-store */
  write_csr(stimecmp, -1);
  ticks++;
}
int main(void) {
  if (on_idle) {
    start_timer(on_timer);
    while (!ticks) {}
    on_idle();
  }
  puts("end");
}
