/* CRC-32, a byte at a time, from a table. */
#include "random.h"

enum { SIZE = 1 << 20, ROUNDS = 190 };
static uint32_t table[256];
static uint8_t data[SIZE];

static NOINLINE uint32_t crc32(uint32_t crc, const uint8_t *bytes, long size) {
  crc = ~crc;
  for (long i = 0; i < size; i++) crc = table[(crc ^ bytes[i]) & 0xff] ^ (crc >> 8);
  return ~crc;
}

int main(void) {
  for (uint32_t i = 0; i < 256; i++) {
    uint32_t entry = i;
    for (int bit = 0; bit < 8; bit++) entry = (entry >> 1) ^ (entry & 1 ? 0xedb88320 : 0);
    table[i] = entry;
  }
  for (long i = 0; i < SIZE; i++) data[i] = next_random();
  uint32_t crc = 0;
  for (int round = 0; round < ROUNDS; round++) crc = crc32(crc, data, SIZE);
  printf("%x\n", crc);
  return 0;
}
