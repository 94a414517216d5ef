/* Prints the magic number, the version and the device's id of each virtio slot. Briefly, since QEMU drops what its reader is slow to take. */
#include "board.h"

int main(void) {
  for (unsigned long slot = 0x10001000; slot <= 0x10008000; slot += 0x1000) {
    say_hex((unsigned long)REG32(slot) << 32 | REG32(slot + 4) << 16 | REG32(slot + 8));
  }
  return 0;
}
