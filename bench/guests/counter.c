/* Something for a debugger to stop in. */
volatile long total;

void add(int i) { total += i; }

int main(void) {
  for (int i = 0;; i++) add(i);
}
