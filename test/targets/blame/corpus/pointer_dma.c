/* disk: a sector of text
   A disk is told to read a whole sector into a smaller buffer, which has a callback behind it. */
#include "common.h"
#define DISK ((volatile uint32_t *)0x10001000)
enum { QUEUE_SIZE = 14, QUEUE_READY = 17, NOTIFY = 20, STATUS = 28, DESCRIPTORS = 32, AVAILABLE = 36, USED = 40 };
typedef struct { uint64_t address; uint32_t length; uint16_t flags, next; } Descriptor;
static struct { char label[64]; Action *on_mounted; char rest[512]; } volume = {.on_mounted = hello};
static _Alignas(16) Descriptor chain[4];
static uint32_t request[4], used[16], result;
static uint16_t available[8];
APART static void read_label(void) {
  chain[0] = (Descriptor){(uintptr_t)request, sizeof request, 1, 1};
  chain[1] = (Descriptor){(uintptr_t)volume.label, 512, 3, 2};
  chain[2] = (Descriptor){(uintptr_t)&result, 1, 2, 0};
  available[1]++;
  KEEP(chain);
  DISK[NOTIFY] = 0; /* BUG pointer-store */
  KEEP(chain);
}
int main(void) {
  DISK[STATUS] = 3;
  DISK[9] = 1, DISK[8] = 1; /* VIRTIO_F_VERSION_1 */
  DISK[STATUS] = 11;
  DISK[QUEUE_SIZE] = 4;
  DISK[DESCRIPTORS] = (uintptr_t)chain;
  DISK[AVAILABLE] = (uintptr_t)available;
  DISK[USED] = (uintptr_t)used;
  DISK[QUEUE_READY] = 1;
  DISK[STATUS] = 15;
  read_label();
  volume.on_mounted();
  puts("end");
}
