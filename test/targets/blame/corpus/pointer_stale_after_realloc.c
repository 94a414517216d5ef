/* A pointer into a table is kept while the table moves, and the old block is used again. */
#include "common.h"
typedef struct { long id; Action *handle; } Route;
APART static char *duplicate(const char *text) {
  return strcpy(malloc(strlen(text) + 1), text); /* BUG pointer-store */
}
int main(void) {
  Route *routes = OPAQUE(malloc(2 * sizeof *routes));
  routes[0] = routes[1] = (Route){1, hello};
  Route *fallback = OPAQUE(&routes[1]);
  KEEP(realloc(routes, 100 * sizeof *routes));
  KEEP(duplicate(OPAQUE("/index.html?language=english")));
  fallback->handle();
  puts("end");
}
