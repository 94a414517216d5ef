/* A driver lacks an operation, and is copied over one that has it. */
#include "../corpus/common.h"
typedef struct { Action *open, *close; } Driver;
static Driver serial = {hello, goodbye}, dummy = {hello}, chosen;
APART static void choose(Driver *driver) { chosen = *driver; }
int main(void) {
  chosen = *OPAQUE(&serial);
  OPAQUE(&chosen)->close();
  choose(OPAQUE(&dummy));
  OPAQUE(&chosen)->close();
  puts("end");
}
