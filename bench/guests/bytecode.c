/* A stack machine, dispatched through a jump table, that adds up the lengths of Collatz sequences. */
#include "random.h"

enum { PUSH, LOAD, STORE, ADD, MUL, AND, SHR, LESS, EQUAL, JUMP, JUMP_IF, JUMP_UNLESS, HALT };
enum { START, VALUE, STEPS, LIMIT };
enum { OUTER = 0, INNER = 4, ODD = 27, COUNT = 37, NEXT = 46 };

static const uint8_t program[] = {
    [OUTER] = LOAD, START, STORE, VALUE,
    [INNER] = LOAD, VALUE, PUSH, 1, EQUAL, JUMP_IF, NEXT, LOAD, VALUE, PUSH, 1, AND, JUMP_IF, ODD,
              LOAD, VALUE, PUSH, 1, SHR, STORE, VALUE, JUMP, COUNT,
    [ODD] =   LOAD, VALUE, PUSH, 3, MUL, PUSH, 1, ADD, STORE, VALUE,
    [COUNT] = LOAD, STEPS, PUSH, 1, ADD, STORE, STEPS, JUMP, INNER,
    [NEXT] =  LOAD, START, PUSH, 1, ADD, STORE, START, LOAD, LIMIT, LOAD, START, LESS, JUMP_UNLESS, OUTER, HALT,
};

static NOINLINE void execute(const uint8_t *code, long *variables) {
  long stack[16], *top = stack;
  for (const uint8_t *pc = code;;) {
    switch (*pc++) {
    case PUSH: *++top = *pc++; break;
    case LOAD: *++top = variables[*pc++]; break;
    case STORE: variables[*pc++] = *top--; break;
    case ADD: top--, top[0] += top[1]; break;
    case MUL: top--, top[0] *= top[1]; break;
    case AND: top--, top[0] &= top[1]; break;
    case SHR: top--, top[0] >>= top[1]; break;
    case LESS: top--, top[0] = top[0] < top[1]; break;
    case EQUAL: top--, top[0] = top[0] == top[1]; break;
    case JUMP: pc = code + *pc; break;
    case JUMP_IF: pc = *top-- ? code + *pc : pc + 1; break;
    case JUMP_UNLESS: pc = *top-- ? pc + 1 : code + *pc; break;
    default: return;
    }
  }
}

int main(void) {
  const uint8_t *volatile code = program;
  long variables[] = {[START] = 1, [LIMIT] = 75000};
  execute(code, variables);
  printf("%ld\n", variables[STEPS]);
  return 0;
}
