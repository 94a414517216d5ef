/* A state that has no handler is looked up in one place, and called in another. */
#include "common.h"
static Action *const HANDLERS[] = {hello, goodbye, hello};
static Action *volatile current;
APART static void enter(long state) {
  current = OPAQUE(HANDLERS)[state]; /* BUG bad-index */
}
int main(void) {
  for (long state = 0; state < 10; state += 2) {
    enter(OPAQUE(state));
    current();
  }
}
