/* The spoiled entry is then moved about by a sort. */
#include "common.h"
typedef struct { int rank; char name[4]; Action *run; } Entry;
static Entry entries[] = {{4, "d", hello}, {3, "c", hello}, {2, "b", goodbye}, {1, "a", hello}};
APART static void sort(Entry *list, int count) {
  for (int i = 0; i < count; i++)
    for (int j = 0; j + 1 < count; j++)
      if (list[j].rank > list[j + 1].rank) {
        Entry held = list[j];
        list[j] = list[j + 1];
        list[j + 1] = held;
      }
}
int main(void) {
  strcpy(OPAQUE(entries[1].name), OPAQUE("cleanup")); /* BUG pointer-store */
  sort(entries, OPAQUE(4));
  for (int i = 0; i < 4; i++) OPAQUE(entries)[i].run();
}
