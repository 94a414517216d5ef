/* The spoiled settings are assigned over good ones. */
#include "common.h"
typedef struct { char label[8]; Action *apply; long flags; } Settings;
static Settings draft, active;
APART static void commit(void) { active = draft; }
int main(void) {
  draft.apply = hello;
  active.apply = goodbye;
  KEEP(&draft);
  KEEP(&active);
  strcpy(draft.label, OPAQUE("low-latency")); /* BUG pointer-store */
  commit();
  active.apply();
  puts("end");
}
