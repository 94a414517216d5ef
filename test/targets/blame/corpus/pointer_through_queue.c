/* The spoiled message passes byte by byte through a ring that has carried good ones. */
#include "common.h"
typedef struct { char topic[8]; Action *deliver; } Message;
static volatile char ring[32];
static unsigned head, tail;
APART static void send(const void *bytes, int size) {
  for (int i = 0; i < size; i++) ring[head++ % sizeof ring] = ((const char *)bytes)[i];
}
APART static void receive(void *bytes, int size) {
  for (int i = 0; i < size; i++) ((char *)bytes)[i] = ring[tail++ % sizeof ring];
}
APART static void post(const char *topic) {
  Message message = {.deliver = hello};
  KEEP(&message);
  strcpy(message.topic, topic); /* BUG pointer-store */
  send(&message, sizeof message);
}
APART static void pump(void) {
  Message message;
  receive(&message, sizeof message);
  message.deliver();
  KEEP(0);
}
int main(void) {
  const char *topics[] = {"one", "two", "three", "temperature"};
  for (int i = 0; i < 4; i++) {
    post(OPAQUE(topics[i]));
    pump();
  }
}
