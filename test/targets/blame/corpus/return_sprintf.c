/* A formatted message is longer than its buffer. */
#include "common.h"
APART static void log_event(const char *who, int code) {
  char line[24];
  snprintf(line, OPAQUE(64), "user %s failed with code %d", who, code); /* BUG stray-store */
  puts(line);
}
int main(void) {
  char user[64] = "administrator-of-the-lab";
  log_event(user, 40412);
  KEEP(user);
}
