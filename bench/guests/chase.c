/* Pointer chasing through lists whose nodes are shuffled over 512 KiB. */
#include "random.h"

enum { NODES = 1 << 14, ROUNDS = 10000 };
struct node {
  struct node *next;
  uint64_t key, visits, padding;
};
static struct node nodes[NODES];

static NOINLINE uint64_t walk(struct node *node, uint64_t sum) {
  for (; node; node = node->next) {
    sum += (node->key ^ sum >> 7) + (sum << 3);
    node->visits += sum & 1;
  }
  return sum;
}

int main(void) {
  static uint32_t order[NODES];
  for (uint32_t i = 0; i < NODES; i++) {
    uint32_t j = next_random() % (i + 1);
    order[i] = order[j], order[j] = i;
  }
  for (uint32_t i = 0; i < NODES; i++) {
    nodes[order[i]] = (struct node){.next = i + 1 < NODES ? &nodes[order[i + 1]] : 0, .key = next_random()};
  }
  uint64_t sum = 0;
  for (int round = 0; round < ROUNDS; round++) sum = walk(&nodes[order[0]], sum);
  printf("%lx %lu\n", sum, nodes[0].visits);
  return 0;
}
