/* A request on the stack is still queued when its function has returned. */
#include "common.h"
typedef struct { Action *done; long padding[15]; } Request;
static Request *volatile waiting;
APART static void submit(void) {
  Request request = {hello};
  waiting = &request;
  KEEP(&request);
}
APART static void format(void) {
  char text[256];
  memset(text, ' ', OPAQUE(sizeof text)); /* BUG pointer-store */
  KEEP(text);
}
int main(void) {
  submit();
  format();
  waiting->done();
  puts("end");
}
