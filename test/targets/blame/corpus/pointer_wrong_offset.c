/* needs: checked jumps
   The pointer is made wrong, where none was before. */
#include "common.h"
static Action *volatile entry;
static Action *volatile copy;
int main(void) {
  entry = (Action *)((char *)hello + 4); /* BUG pointer-store */
  copy = entry;
  copy();
  puts("end");
}
