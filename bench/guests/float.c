/* A cluster of stars under gravity, by leapfrog integration: square roots, divisions and fused multiply-adds. */
#include <stdint.h>
#include <stdio.h>

enum { STARS = 64, STEPS = 5000 };

typedef struct {
  double x, y, z;
} Vector;

typedef struct {
  Vector position, velocity;
  double mass;
} Star;

static const double TIME_STEP = 0.001;
static const double SOFTENING = 0.01;

static Star stars[STARS];

/* From -1 to 1. */
static double next_random(void) {
  static uint32_t state = 1;
  state = state * 1664525 + 1013904223;
  return (int32_t)state / 2147483648.0;
}

static Vector random_vector(double scale) {
  Vector v;
  v.x = scale * next_random();
  v.y = scale * next_random();
  v.z = scale * next_random();
  return v;
}

static Vector add_scaled(Vector a, double scale, Vector b) {
  return (Vector){a.x + scale * b.x, a.y + scale * b.y, a.z + scale * b.z};
}

static double square(Vector v) { return v.x * v.x + v.y * v.y + v.z * v.z; }

static Vector separation(const Star *a, const Star *b) {
  return (Vector){b->position.x - a->position.x, b->position.y - a->position.y, b->position.z - a->position.z};
}

static double distance(Vector v) { return __builtin_elementwise_sqrt(square(v) + SOFTENING); }

static void advance(void) {
  for (Star *a = stars; a < stars + STARS; a++) {
    for (Star *b = a + 1; b < stars + STARS; b++) {
      Vector d = separation(a, b);
      double r = distance(d);
      double pull = TIME_STEP / (r * r * r);
      a->velocity = add_scaled(a->velocity, pull * b->mass, d);
      b->velocity = add_scaled(b->velocity, -pull * a->mass, d);
    }
    a->position = add_scaled(a->position, TIME_STEP, a->velocity);
  }
}

static double energy(void) {
  double total = 0;
  for (Star *a = stars; a < stars + STARS; a++) {
    total += 0.5 * a->mass * square(a->velocity);
    for (Star *b = a + 1; b < stars + STARS; b++) total -= a->mass * b->mass / distance(separation(a, b));
  }
  return total;
}

int main(void) {
  for (Star *star = stars; star < stars + STARS; star++) {
    star->position = random_vector(1);
    star->velocity = random_vector(0.5);
    star->mass = (1.5 + next_random()) / STARS;
  }
  for (int step = 0; step < STEPS; step++) advance();

  /* The system is chaotic, so one wrong rounding anywhere changes these bits. */
  union {
    double value;
    unsigned long long bits;
  } checksum = {energy()};
  printf("%llx\n", checksum.bits);
  return 0;
}
