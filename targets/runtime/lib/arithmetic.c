/* What a compiler calls for integers of twice XLEN: long long on RV32, __int128 on RV64. The names are libgcc's. */
#include "runtime.h"

#if __riscv_xlen == 64
typedef __int128 Signed;
typedef unsigned __int128 Unsigned;
#define NAMED(prefix, suffix) prefix##ti##suffix
#else
typedef long long Signed;
typedef unsigned long long Unsigned;
#define NAMED(prefix, suffix) prefix##di##suffix
#endif

static uintptr_t high_half(Unsigned value) { return value >> __riscv_xlen; }

static Unsigned magnitude(Signed value) { return value < 0 ? -(Unsigned)value : (Unsigned)value; }

/* Only code built for size calls these. In this file, the compiler expands the shifts. */
WEAK Unsigned NAMED(__ashl, 3)(Unsigned value, int count) { return value << count; }
WEAK Unsigned NAMED(__lshr, 3)(Unsigned value, int count) { return value >> count; }
WEAK Signed NAMED(__ashr, 3)(Signed value, int count) { return value >> count; }

WEAK Unsigned NAMED(__udiv, 3)(Unsigned dividend, Unsigned divisor) {
  if (divisor == 0) return -1; /* as divu */
  if (!high_half(dividend | divisor)) return (uintptr_t)dividend / (uintptr_t)divisor;
  Unsigned bit = 1, quotient = 0;
  for (; divisor <= dividend >> 1; bit <<= 1) divisor <<= 1;
  for (; bit; bit >>= 1, divisor >>= 1) {
    if (divisor > dividend) continue;
    dividend -= divisor;
    quotient |= bit;
  }
  return quotient;
}

WEAK Unsigned NAMED(__umod, 3)(Unsigned dividend, Unsigned divisor) {
  return dividend - NAMED(__udiv, 3)(dividend, divisor) * divisor;
}

WEAK Signed NAMED(__div, 3)(Signed dividend, Signed divisor) {
  Unsigned quotient = NAMED(__udiv, 3)(magnitude(dividend), magnitude(divisor));
  return (dividend < 0) != (divisor < 0) ? -quotient : quotient;
}

WEAK Signed NAMED(__mod, 3)(Signed dividend, Signed divisor) {
  return dividend - (Unsigned)NAMED(__div, 3)(dividend, divisor) * divisor;
}

#if __riscv_flen >= 64
#define TWO_TO_XLEN (2.0 * ((uintptr_t)INTPTR_MAX + 1))

/* Narrows `value` to one register. Bits that are shifted out stick in the lowest, so that it rounds the same way. */
static uintptr_t narrow(Unsigned value, double *scale) {
  for (*scale = 1; high_half(value); *scale *= 2) value = value >> 1 | (value & 1);
  return value;
}

WEAK float NAMED(__floatun, sf)(Unsigned value) {
  double scale;
  float rounded = narrow(value, &scale);
  return rounded * scale;
}

WEAK double NAMED(__floatun, df)(Unsigned value) {
  /* On RV32 a double holds each half exactly, so only their sum rounds. */
  if (__riscv_xlen < __DBL_MANT_DIG__) return high_half(value) * TWO_TO_XLEN + (uintptr_t)value;
  double scale;
  double rounded = narrow(value, &scale);
  return rounded * scale;
}

WEAK float NAMED(__float, sf)(Signed value) {
  return __builtin_copysignf(NAMED(__floatun, sf)(magnitude(value)), (intptr_t)high_half(value));
}

WEAK double NAMED(__float, df)(Signed value) {
  return __builtin_copysign(NAMED(__floatun, df)(magnitude(value)), (intptr_t)high_half(value));
}

WEAK Unsigned NAMED(__fixunsdf, )(double value) {
  uintptr_t high = value / TWO_TO_XLEN;
  return (Unsigned)high << __riscv_xlen | (uintptr_t)(value - high * TWO_TO_XLEN);
}

WEAK Signed NAMED(__fixdf, )(double value) {
  Unsigned whole = NAMED(__fixunsdf, )(__builtin_fabs(value));
  return value < 0 ? -whole : whole;
}

WEAK Unsigned NAMED(__fixunssf, )(float value) { return NAMED(__fixunsdf, )(value); }
WEAK Signed NAMED(__fixsf, )(float value) { return NAMED(__fixdf, )(value); }
#endif
