/* needs: checked jumps
   The bad pointer is an argument, which -O0 puts in a slot that held the good one a moment ago. */
#include "common.h"
Action *hook = hello;
APART static void invoke(Action *action) {
  action();
  KEEP(0);
}
int main(void) {
  invoke(hook);
  *(volatile char *)&hook += 6; /* BUG pointer-store */
  KEEP(&hook);
  invoke(hook);
}
