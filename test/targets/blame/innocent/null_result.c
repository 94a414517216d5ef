/* A search that finds nothing, and a caller that does not check. */
#include "../corpus/common.h"
typedef struct Node { int key; struct Node *next; } Node;
static Node last = {2}, first = {1, &last};
APART static Node *find(int key) {
  Node *node = OPAQUE(&first);
  while (node && node->key != key) node = node->next;
  return node;
}
int main(void) {
  for (int key = 1; key < 4; key++) printf("%d\n", find(OPAQUE(key))->key);
}
