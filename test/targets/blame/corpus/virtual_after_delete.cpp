/* An object is deleted, its memory holds a list, and it is called again. */
#include "common.h"
struct Listener {
  virtual void notify() { puts("notified"); }
  static void *operator new(size_t size) { return malloc(size); }
  static void operator delete(void *memory) { free(memory); }
};
struct Node { const char *text; };
APART static Node *remember(const char *text) {
  Node *node = static_cast<Node *>(malloc(sizeof(Node)));
  node->text = text; /* BUG pointer-store */
  return node;
}
int main() {
  Listener *listener = OPAQUE(new Listener);
  delete OPAQUE(listener);
  KEEP(remember(OPAQUE(LONG_TEXT)));
  OPAQUE(listener)->notify();
  puts("end");
}
