/* The pointer to a table of operations is spoiled, so the call reads an intact value from the wrong place. */
#include "common.h"
typedef struct { Action *open, *close; } Operations;
static _Alignas(256) struct { char banner[128]; Operations serial; } driver = {LONG_TEXT, {hello, goodbye}};
static struct { char name[8]; const Operations *operations; } port = {"", &driver.serial};
int main(void) {
  strcpy(OPAQUE(port.name), OPAQUE("ttyUSB10")); /* BUG pointer-store */
  OPAQUE(&port)->operations->close();
  puts("end");
}
