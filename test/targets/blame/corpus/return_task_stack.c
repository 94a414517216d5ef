/* One task's frame is larger than its stack, and reaches into the stack below. */
#include "common.h"
#include "tasks.h"
static _Alignas(16) char stacks[2][1024];
static Context idle, low, high;
APART static void wait_a_turn(void) {
  switch_to(&low, &high);
  KEEP(0);
}
APART static void low_task(void) {
  for (;;) wait_a_turn();
}
APART static void high_task(void) {
  char log[1200];
  memset(log, '-', OPAQUE(sizeof log)); /* BUG stray-store */
  KEEP(log);
  switch_to(&high, &low);
  KEEP(log);
}
int main(void) {
  spawn(&low, low_task, stacks[0] + sizeof stacks[0]);
  spawn(&high, high_task, stacks[1] + sizeof stacks[1]);
  switch_to(&idle, &low);
}
