/* Prints semihosting's command line on the UART, and then on semihosting's debug channel. */
#include "board.h"
#include "semihosting.h"

static char line[512];

int main(void) {
  long block[] = {(long)line, sizeof line};
  host(SYS_GET_CMDLINE, block);
  say("[");
  say(line);
  say("]\n");
  host(SYS_WRITE0, "debug channel\n");
  return 0;
}
