/* The callback is what an earlier frame left on the stack, over a good one that nobody needed. */
#include "../corpus/common.h"
typedef struct { Action *actions[4]; } Plan;
APART static void first(void) {
  Plan plan = {{hello, hello, hello, hello}};
  KEEP(&plan);
}
APART static void second(void) {
  char text[32];
  strcpy(text, OPAQUE("thirty-one letters of some text"));
  KEEP(text);
}
APART static void third(void) {
  Plan plan;
  OPAQUE(&plan)->actions[2]();
  KEEP(0);
}
int main(void) {
  first();
  second();
  third();
  puts("end");
}
