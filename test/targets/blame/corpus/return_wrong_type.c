/* A caller passes a small structure to a function that fills a large one. */
#include "common.h"
typedef struct { double x, y; } Point;
typedef struct { double cells[8]; } Matrix;
APART static void identity(void *out) {
  double *cells = out;
  for (int i = 0; i < OPAQUE(8); i++)
    cells[i] = i % 3 ? 0.5 : 1.0; /* BUG stray-store */
}
APART static int place(void) {
  Point point;
  identity(&point);
  return point.x;
}
int main(void) {
  Matrix view;
  identity(&view);
  printf("%d\n", place());
  KEEP(&view);
}
