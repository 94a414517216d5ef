#pragma once
#include <stdint.h>

/* A finite double's magnitude, exactly. It takes 767 digits at most, and one more for a carry. */
typedef struct {
  uint8_t digits[768]; /* least significant first */
  int count;
  int scale; /* the power of ten of digits[0] */
} Decimal;

void __decimal_from_double(Decimal *number, uint64_t bits);

/* Rounds to the nearest multiple of 10^power, ties to even. */
void __decimal_round(Decimal *number, int power);

static inline int digit_at(const Decimal *number, int power) {
  int index = power - number->scale;
  return index >= 0 && index < number->count ? number->digits[index] : 0;
}

/* The power of ten of the leading digit. */
static inline int leading_power(const Decimal *number) { return number->count ? number->scale + number->count - 1 : 0; }
