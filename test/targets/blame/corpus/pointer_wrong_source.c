/* needs: checked jumps
   A structure is restored from a buffer of the wrong kind. */
#include "common.h"
typedef struct { Action *step; long state[3]; } Engine;
static Engine engine = {hello};
static char log_line[64];
APART static void restore(Engine *to, const void *saved) {
  memcpy(to, saved, OPAQUE(sizeof *to)); /* BUG pointer-store */
}
int main(void) {
  strcpy(log_line, OPAQUE("engine started at noon, all is well"));
  restore(&engine, log_line);
  OPAQUE(&engine)->step();
  puts("end");
}
