#include "decimal.h"

enum { FRACTION_BITS = 52, EXPONENT_MASK = 0x7ff, BIAS = 1023 };

/* number = number * factor + addend, where the addend counts in units of digits[first]. */
static void multiply_add(Decimal *number, int first, unsigned factor, unsigned addend) {
  for (int i = first; i < number->count || addend; i++) {
    if (i == number->count) number->digits[number->count++] = 0;
    addend += number->digits[i] * factor;
    number->digits[i] = addend % 10;
    addend /= 10;
  }
}

/* In steps as large as a digit's product allows. */
static void multiply_by_power(Decimal *number, unsigned base, int exponent) {
  while (exponent > 0) {
    unsigned factor = 1;
    for (; exponent > 0 && factor < UINT32_MAX / 10 / base; exponent--) factor *= base;
    multiply_add(number, 0, factor, 0);
  }
}

void __decimal_from_double(Decimal *number, uint64_t bits) {
  int biased = bits >> FRACTION_BITS & EXPONENT_MASK;
  number->count = number->scale = 0;
  multiply_add(number, 0, 2, biased != 0);
  for (int bit = FRACTION_BITS - 1; bit >= 0; bit--) multiply_add(number, 0, 2, bits >> bit & 1);

  int exponent = (biased ? biased : 1) - BIAS - FRACTION_BITS;
  if (exponent >= 0) {
    multiply_by_power(number, 2, exponent);
  } else if (number->count > 0) {
    /* Halving is multiplying by five and moving the point. */
    multiply_by_power(number, 5, -exponent);
    number->scale = exponent;
  }
}

void __decimal_round(Decimal *number, int power) {
  int dropped = power - number->scale;
  if (dropped <= 0) return;
  int first = digit_at(number, power - 1), rest = 0;
  for (int i = 0; i < dropped && i < number->count; i++) {
    if (i < dropped - 1) rest |= number->digits[i];
    number->digits[i] = 0;
  }
  if (first > 5 || (first == 5 && (rest || digit_at(number, power) % 2))) multiply_add(number, dropped, 1, 1);
}
