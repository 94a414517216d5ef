/* A command has no handler, and the missing one is assigned over the last command's. */
#include "../corpus/common.h"
static struct { const char *name; Action *run; } commands[] = {{"hello", hello}, {"reserved"}};
static Action *volatile current;
APART static void select_command(int number) { current = OPAQUE(commands)[number].run; }
int main(void) {
  current = goodbye;
  current();
  select_command(OPAQUE(1));
  current();
  puts("end");
}
