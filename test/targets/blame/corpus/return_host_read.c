/* input: a line of input that is much too long for its buffer
   The host writes what a semihosting read asks for. */
#include "common.h"
#include "semihosting.h"
APART static void prompt(void) {
  char line[8];
  read_console(line, 40); /* BUG stray-store */
  KEEP(line);
}
int main(void) {
  prompt();
  puts("end");
}
