/* The spoiled pointer is then copied through a packed record, in pieces and with shifts. */
#include "common.h"
typedef struct __attribute__((packed)) { char kind; Action *action; } Record;
static struct { char key[8]; Action *action; } binding = {"", hello};
static Record journal[2];
APART static void remember(Record *record) { record->action = binding.action; }
APART static void replay(Record *record) {
  record->action();
  KEEP(0);
}
int main(void) {
  remember(&journal[0]);
  replay(&journal[0]);
  strcpy(OPAQUE(binding.key), OPAQUE("ctrl-alt-del")); /* BUG pointer-store */
  remember(&journal[0]);
  replay(&journal[0]);
}
