/* A negative length becomes a large one, and a copy runs over several frames. */
#include "common.h"
static char packet[400] = LONG_TEXT LONG_TEXT LONG_TEXT LONG_TEXT;
APART static void unpack(signed char length) {
  char body[32];
  if (length > 32) return;
  memcpy(body + 1, packet, (unsigned char)length); /* BUG stray-store */
  KEEP(body);
}
APART static void middle(void) {
  unpack(OPAQUE(-56));
  KEEP(0);
}
int main(void) {
  char room[512];
  KEEP(room);
  middle();
  KEEP(room);
}
