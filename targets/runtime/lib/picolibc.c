/* What picolibc needs from the start-up code. Its console, files and clock are the host's, by semihosting. */
#include "runtime.h"
#include <errno.h>
#include <semihost.h>
#include <stdio.h>
#include <stdlib.h>

WANT_HEAP;

enum { COMMAND_LINE_SIZE = 4096 };
static char command_line[COMMAND_LINE_SIZE];
char *__arguments[COMMAND_LINE_SIZE / 2 + 1];

/* Splits the command line at its spaces, and returns argc. */
int __read_arguments(void) {
  if (sys_semihost_get_cmdline(command_line, sizeof command_line) != 0) {
    printf("the command line is longer than %d bytes\n", COMMAND_LINE_SIZE - 1);
    abort();
  }
  int count = 0;
  for (char *next = command_line; *next; next++) {
    if (*next == ' ') *next = 0;
    else if (next == command_line || !next[-1]) __arguments[count++] = next;
  }
  /* C allows a program to have no name, but few programs allow for that. */
  if (count == 0) __arguments[count++] = command_line;
  return count;
}

/* Older versions of picolibc declare it and do not define it. */
WEAK int rename(const char *from, const char *to) {
  if (sys_semihost_rename(from, to) == 0) return 0;
  errno = sys_semihost_errno();
  return -1;
}

/* There is no shell. Newer versions of picolibc would want fork and execve for it. */
WEAK int system(const char *command) {
  if (!command) return 0;
  errno = ENOSYS;
  return -1;
}

/*
 * Hooks that picolibc calls if they are defined. An undefined one has the address 0, which is out of the reach of code
 * in RAM on RV64. GNU ld rewrites such code and lld refuses it, so here each hook does what its absence would.
 */
WEAK void _init(void) {}
WEAK void _fini(void) {}
WEAK char *_user_strerror(int number, int internal, int *error) { return NULL; }
WEAK int arc4random_fork_detect(void) { return 0; }
WEAK void arc4random_abort(void) { abort(); }
