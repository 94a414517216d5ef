/* An error code is used as an index. */
#include "common.h"
static struct { Action *flush; int levels[4]; } mixer = {goodbye};
APART static int channel_of(const char *name) { return name[0] == 'c' ? name[1] - '0' : -1; }
APART static void set_level(const char *name, int level) {
  OPAQUE(mixer.levels)[channel_of(name)] = level; /* BUG pointer-store */
}
int main(void) {
  set_level(OPAQUE("c1"), 3);
  set_level(OPAQUE("master"), 9);
  mixer.flush();
  puts("end");
}
