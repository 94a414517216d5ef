/* The input waits in a buffer that lies over old return addresses, which nobody needs. */
#include "common.h"
APART static int descend(int depth) { return depth ? OPAQUE(descend(depth - 1)) + 1 : 0; }
APART static void parse(const char *packet, size_t size) {
  _Alignas(8) char field[8];
  memcpy(field, packet, size); /* BUG stray-store */
  KEEP(field);
}
APART static void receive(void) {
  _Alignas(8) char packet[128];
  strcpy(packet, OPAQUE(LONG_TEXT));
  parse(packet, OPAQUE(40));
  KEEP(packet);
}
int main(void) {
  descend(OPAQUE(20));
  receive();
  puts("end");
}
