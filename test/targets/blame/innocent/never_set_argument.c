/* At -O0 the missing callback lands in a slot that has held a good one. */
#include "../corpus/common.h"
static struct { Action *open, *close; } driver = {hello};
APART static void invoke(Action *action) {
  action();
  KEEP(0);
}
int main(void) {
  KEEP(&driver);
  invoke(driver.open);
  invoke(driver.close);
}
