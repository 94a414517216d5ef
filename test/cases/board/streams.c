/* Opens ":tt" for writing (standard output) and for appending (standard error), and writes a line to each. */
#include "semihosting.h"

static void put(long mode, const char *line) {
  long open[] = {(long)":tt", mode, 3};
  long write[] = {host(SYS_OPEN, open), (long)line, 7};
  host(SYS_WRITE, write);
}

int main(void) {
  put(4, "result\n");
  put(8, "remark\n");
  return 0;
}
