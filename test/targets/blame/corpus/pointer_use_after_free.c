/* A timer is freed while it is still pending. */
#include "common.h"
typedef struct { Action *fire; long due; } Timer;
typedef struct { const char *text; long length; } Message;
static Timer *volatile pending;
static char text[] = "some message text";
APART static Message *new_message(void) {
  Message *message = malloc(sizeof *message);
  message->text = text; /* BUG pointer-store */
  message->length = 17;
  return message;
}
int main(void) {
  pending = malloc(sizeof(Timer));
  pending->fire = hello; /* SETTER */
  free(pending);
  KEEP(new_message());
  pending->fire();
  puts("end");
}
