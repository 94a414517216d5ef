/* A cursor is stepped past the end of its list. */
#include "../corpus/common.h"
typedef struct Node { struct Node *next; int value; } Node;
static Node last, first = {&last};
static Node *volatile cursor = &first;
int main(void) {
  for (int i = 0; i < OPAQUE(3); i++) cursor = cursor->next;
}
