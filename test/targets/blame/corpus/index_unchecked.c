/* A number from outside picks a command, and nothing checks it. */
#include "common.h"
static const struct { const char *name; Action *run; } COMMANDS[] = {{"hello", hello}, {"goodbye", goodbye}};
APART static void execute(long number) {
  COMMANDS[number].run(); /* BUG bad-index */
  KEEP(0);
}
int main(void) {
  execute(OPAQUE(1));
  execute(OPAQUE(1 << 20));
}
