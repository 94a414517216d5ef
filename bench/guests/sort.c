/* Quicksort through a comparison callback. */
#include "random.h"

enum { COUNT = 200000, ROUNDS = 26 };
typedef int Compare(const void *, const void *);
static uint32_t items[COUNT];

static int ascending(const void *a, const void *b) {
  uint32_t x = *(const uint32_t *)a, y = *(const uint32_t *)b;
  return (x > y) - (x < y);
}

static int descending(const void *a, const void *b) { return ascending(b, a); }

static NOINLINE void sort(uint32_t *first, uint32_t *last, Compare *compare) {
  while (first < last) {
    uint32_t pivot = first[(last - first) / 2], *low = first, *high = last;
    while (low <= high) {
      while (compare(low, &pivot) < 0) low++;
      while (compare(high, &pivot) > 0) high--;
      if (low > high) break;
      uint32_t moved = *low;
      *low++ = *high;
      *high-- = moved;
    }
    sort(first, high, compare);
    first = low;
  }
}

int main(void) {
  Compare *volatile orders[] = {ascending, descending};
  uint32_t sum = 0;
  for (int round = 0; round < ROUNDS; round++) {
    for (int i = 0; i < COUNT; i++) items[i] = next_random();
    sort(items, items + COUNT - 1, orders[round % 2]);
    for (int i = 0; i < COUNT; i += 97) sum = sum * 31 + items[i];
  }
  printf("%x\n", sum);
  return 0;
}
