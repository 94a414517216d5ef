/* Loops that compilers vectorise. -DLOOP names the one to run, and -DROUNDS says how often. */
#include "random.h"

enum { SIZE = 4001 };
static uint8_t red[SIZE], green[SIZE], pixels[3 * SIZE];
static int16_t left[SIZE], right[SIZE];
static int32_t words[SIZE], table[256];
static float xs[SIZE], ys[SIZE];
static double us[SIZE], vs[SIZE];
static volatile int size = SIZE;

static NOINLINE uint32_t blend(int n) {
  for (int i = 0; i < n; i++) red[i] = (red[i] * 77 + green[i] * 179 + 128) >> 8 ^ 5;
  return red[n / 2];
}

static NOINLINE uint32_t dot(int n) {
  uint32_t sum = 0;
  for (int i = 0; i < n; i++) sum += left[i] * right[i];
  left[sum % n]++;
  return sum;
}

static NOINLINE uint32_t count(int n) {
  uint32_t above = 0;
  for (int i = 0; i < n; i++) above += words[i] > table[0];
  return table[0] = above;
}

static NOINLINE uint32_t gray(int n) {
  for (int i = 0; i < n; i++) red[i] = (pixels[3 * i] + 2 * pixels[3 * i + 1] + pixels[3 * i + 2]) / 4;
  return pixels[n]++ + red[n / 3];
}

static NOINLINE uint32_t look_up(int n) {
  for (int i = 0; i < n; i++) words[i] += table[words[i] & 255];
  return words[n / 2];
}

static NOINLINE uint32_t saxpy(int n) {
  for (int i = 0; i < n; i++) ys[i] += 0.001f * xs[i];
  return ys[n / 2];
}

static NOINLINE uint32_t stencil(int n) {
  for (int i = 1; i < n - 1; i++) vs[i] = 0.3 * (us[i - 1] + us[i + 1]) + 0.4 * vs[i];
  return vs[n / 2];
}

static NOINLINE uint32_t clamp(int n) {
  for (int i = 0; i < n; i++) ys[i] = ys[i] > 1000 ? xs[i] : ys[i] * 1.01f;
  return ys[n / 2];
}

static NOINLINE uint32_t total(int n) {
  float sum = 0;
  for (int i = 0; i < n; i++) sum += xs[i] * ys[i];
  xs[0] += 1;
  return sum / 1024;
}

int main(void) {
  uint32_t result = 0;
  for (int i = 0; i < SIZE; i++) {
    uint32_t state = next_random() << 1;
    red[i] = state >> 8, green[i] = state >> 16, pixels[3 * i + i % 3] = state >> 24;
    left[i] = state >> 5, right[i] = state >> 13, words[i] = table[i % 256] = state >> 3;
    us[i] = xs[i] = 1 + (state >> 20) / 7.0f, vs[i] = ys[i] = 1 + (state >> 22) / 3.0f;
  }
  for (int round = 0; round < ROUNDS; round++) result = 31 * result + LOOP(size);
  printf("%u\n", (unsigned)result);
}
