/* A key runs into a list's link, and a later walk faults on it. */
#include "common.h"
typedef struct Node { char key[8]; struct Node *next; } Node;
APART static Node *push(Node *list) {
  Node *node = calloc(1, sizeof *node);
  node->next = list;
  return node;
}
APART static int length(const Node *list) {
  int count = 0;
  for (; list; list = list->next) count++;
  return count;
}
int main(void) {
  Node *list = push(push(push(push(NULL))));
  strcpy(list->next->key, OPAQUE("a-longer-key")); /* BUG pointer-store */
  printf("%d\n", length(list));
}
