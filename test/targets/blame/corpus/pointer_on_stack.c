/* A callback in a structure on the stack, beside a buffer. */
#include "common.h"
typedef struct { char path[16]; Action *done; } Request;
APART static void set_path(Request *request, const char *path) {
  strcpy(request->path, path); /* BUG pointer-store */
}
APART static void submit(Request *request) {
  Action *done = request->done;
  done();
  KEEP(0);
}
APART static void fetch(const char *path) {
  Request request = {.done = hello};
  set_path(&request, path);
  submit(&request);
}
int main(void) {
  fetch(OPAQUE("/short"));
  fetch(OPAQUE("/a/much/longer/path"));
}
