/* Blocks have sizes that are powers of two, and each size has a list of free ones. */
#include "runtime.h"
#include <stdlib.h>
#include <string.h>

typedef struct Block {
  struct Block *next_free;
  int size_log2;
  _Alignas(max_align_t) char memory[];
} Block;

WANT_HEAP;
extern char __heap_start[], __heap_end[];

static size_t used;
static Block *free_blocks[__riscv_xlen];

static Block *block_of(void *memory) { return (Block *)memory - 1; }

static size_t capacity(int size_log2) { return (size_t)1 << size_log2; }

WEAK void *malloc(size_t size) {
  size_t heap_size = __heap_end - __heap_start;
  if (size > heap_size) return NULL;
  int size_log2 = __builtin_ctz(sizeof(Block));
  while (capacity(size_log2) < size) size_log2++;

  Block *block = free_blocks[size_log2];
  if (block) {
    free_blocks[size_log2] = block->next_free;
    return block->memory;
  }
  if (sizeof(Block) + capacity(size_log2) > heap_size - used) return NULL;
  block = (Block *)(__heap_start + used);
  block->size_log2 = size_log2;
  used += sizeof(Block) + capacity(size_log2);
  return block->memory;
}

WEAK void free(void *memory) {
  if (!memory) return;
  Block *block = block_of(memory);
  block->next_free = free_blocks[block->size_log2];
  free_blocks[block->size_log2] = block;
}

WEAK void *calloc(size_t count, size_t size) {
  size_t total;
  void *memory = __builtin_mul_overflow(count, size, &total) ? NULL : malloc(total);
  return memory ? memset(memory, 0, total) : NULL;
}

WEAK void *realloc(void *memory, size_t size) {
  if (!memory) return malloc(size);
  size_t room = capacity(block_of(memory)->size_log2);
  if (size <= room) return memory;
  void *larger = malloc(size);
  if (!larger) return NULL;
  memcpy(larger, memory, room);
  free(memory);
  return larger;
}
