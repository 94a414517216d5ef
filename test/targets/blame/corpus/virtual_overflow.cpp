/* A string runs into the next object's pointer to its virtual functions. */
#include "common.h"
struct Shape {
  char name[8];
  virtual void draw() { puts(name); }
};
static Shape shapes[2];
int main() {
  strcpy(OPAQUE(shapes[0].name), OPAQUE("parallelogram")); /* BUG pointer-store */
  OPAQUE(&shapes[1])->draw();
  puts("end");
}
