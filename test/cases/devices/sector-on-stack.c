/* Reads a whole sector from the first virtio disk into a smaller buffer on the stack. */
#include <stdint.h>
#define VIRTIO(offset) (*(volatile uint32_t *)(0x10001000ul + (offset)))
enum { NEXT = 1, WRITE = 2 };

static volatile struct { uint64_t address; uint32_t length; uint16_t flags, next; } table[4] __attribute__((aligned(16)));
static volatile uint16_t available[8];
static volatile uint32_t used[16], header[4], status;

static void describe(int n, volatile void *buffer, int length, int flags) {
  table[n].address = (uintptr_t)buffer, table[n].length = length, table[n].flags = flags, table[n].next = n + 1;
}

__attribute__((noinline)) static char first_byte(void) {
  volatile char buffer[16];
  describe(0, header, 16, NEXT);
  describe(1, buffer, 512, WRITE | NEXT);
  describe(2, &status, 1, WRITE);
  available[1] = 1;
  VIRTIO(0x50) = 0; /* BUG */
  return buffer[0];
}

int main(void) {
  volatile char room[1024];
  VIRTIO(0x70) = 3, VIRTIO(0x24) = 1, VIRTIO(0x20) = 1, VIRTIO(0x70) = 11, VIRTIO(0x38) = 4;
  VIRTIO(0x80) = (uintptr_t)table, VIRTIO(0x90) = (uintptr_t)available, VIRTIO(0xa0) = (uintptr_t)used;
  VIRTIO(0x44) = 1, VIRTIO(0x70) = 15;
  return room[0] = first_byte();
}
