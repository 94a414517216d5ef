/* A plain matrix product: two loads for each multiplication, one of them down a column. */
#include "random.h"

enum { N = 200, ROUNDS = 35 };
typedef int32_t Matrix[N][N];
static Matrix a, b, c;

static NOINLINE void multiply(Matrix product, Matrix left, Matrix right) {
  for (int i = 0; i < N; i++) {
    for (int j = 0; j < N; j++) {
      uint32_t sum = 0;
      for (int k = 0; k < N; k++) sum += (uint32_t)left[i][k] * right[k][j];
      product[i][j] = sum;
    }
  }
}

int main(void) {
  for (int i = 0; i < N * N; i++) a[i / N][i % N] = next_random(), b[i / N][i % N] = next_random();
  for (int round = 0; round < ROUNDS; round++) round % 2 ? multiply(a, c, b) : multiply(c, a, b);
  uint32_t sum = 0;
  for (int i = 0; i < N; i++) sum = sum * 31 + c[i][i];
  printf("%x\n", sum);
  return 0;
}
