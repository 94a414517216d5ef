/*
 * Two coroutines, each with a shadow stack of its own.
 *
 * A saved ssp lies in ordinary memory, where it could be forged. So a task that leaves pushes a token, and
 * `switch_task` (stack-switch.S) takes the token with ssamoswap and checks it before it trusts the pointer.
 *
 * In GDB: break switch_task, continue, shadow-stack.
 */
#include <shadowhart.h>
#include <stdio.h>

struct task {
  void *sp;
  uintptr_t *token;
};

void switch_task(struct task *from, struct task *to);
void prepare_task(struct task *task, void *stack_top, uintptr_t *shadow_top, void (*entry)(void));

static struct task first, second;
static _Alignas(16) char stack[2 * PAGE_SIZE];
static _Alignas(PAGE_SIZE) char shadow_pages[3 * PAGE_SIZE];

void pong(void) {
  for (int round = 1;; round++) {
    printf("pong %d\n", round);
    switch_task(&second, &first);
  }
}

int main(void) {
  prepare_task(&second, stack + sizeof stack, shadow_stack_create(shadow_pages, sizeof shadow_pages), pong);
  for (int round = 1; round <= 3; round++) {
    printf("ping %d\n", round);
    switch_task(&first, &second);
  }
  return 0;
}
