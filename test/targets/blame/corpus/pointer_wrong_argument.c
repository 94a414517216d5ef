/* needs: checked jumps
   The callback and its context are passed the wrong way round. */
#include "common.h"
struct { Action *callback; void *context; } button;
APART void on_press(void *callback, void *context) {
  button.callback = (Action *)callback;
  button.context = context;
}
static long presses;
int main(void) {
  on_press(&presses, hello); /* BUG pointer-constant */
  OPAQUE(&button)->callback();
  puts("end");
}
