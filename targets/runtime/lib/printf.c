/* C's printf, but for %a, %n, wide characters and long double. */
#include "decimal.h"
#include "runtime.h"
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

typedef struct {
  bool console;
  char *buffer;
  size_t size;
  size_t length; /* counts what does not fit, too */
} Output;

typedef struct {
  bool left, zeros, alternate;
  const char *prefix; /* a sign, or 0x */
  int width;
  int precision; /* negative if none */
  int bytes;     /* of an integer */
  char conversion;
} Field;

static void put(Output *out, char character) {
  if (out->console) putchar(character);
  else if (out->length + 1 < out->size) out->buffer[out->length] = character;
  out->length++;
}

static void repeat(Output *out, char character, int count) {
  while (count-- > 0) put(out, character);
}

/* Writes what goes before a body of `length` characters. Returns how many spaces go after it. */
static int open_field(Output *out, const Field *field, int length) {
  int padding = field->width - length - (int)strlen(field->prefix);
  if (!field->left && !field->zeros) repeat(out, ' ', padding);
  for (const char *next = field->prefix; *next; next++) put(out, *next);
  if (!field->left && field->zeros) repeat(out, '0', padding);
  return field->left ? padding : 0;
}

static void put_text(Output *out, Field *field, const char *text, int length) {
  field->zeros = false;
  int padding = open_field(out, field, length);
  for (int i = 0; i < length; i++) put(out, text[i]);
  repeat(out, ' ', padding);
}

static bool is_upper(const Field *field) { return field->conversion < 'a'; }

static void put_integer(Output *out, Field *field, uint64_t value, unsigned base) {
  const char *alphabet = is_upper(field) ? "0123456789ABCDEF" : "0123456789abcdef";
  char digits[22];
  int count = 0;
  for (; value; value /= base) digits[count++] = alphabet[value % base];

  if (field->precision >= 0) field->zeros = false;
  int length = field->precision < 0 ? 1 : field->precision;
  if (length <= count) length = count + (base == 8 && field->alternate);
  int padding = open_field(out, field, length);
  repeat(out, '0', length - count);
  while (count > 0) put(out, digits[--count]);
  repeat(out, ' ', padding);
}

static void put_decimal(Output *out, Field *field, Decimal *number) {
  char style = field->conversion | 0x20;
  int places = field->precision < 0 ? 6 : field->precision;
  if (style == 'g' && places > 0) places--;
  __decimal_round(number, (style == 'f' ? 0 : leading_power(number)) - places);

  int exponent = leading_power(number);
  bool scientific = style == 'e' || (style == 'g' && (exponent < -4 || exponent > places));
  int units = scientific ? exponent : 0;
  int first = exponent > units ? exponent : units;
  int last = (style == 'f' ? 0 : exponent) - places;
  while (style == 'g' && !field->alternate && last < units && digit_at(number, last) == 0) last++;

  char suffix[8] = "";
  if (scientific) snprintf(suffix, sizeof suffix, "%c%+03d", is_upper(field) ? 'E' : 'e', exponent);
  bool point = last < units || field->alternate;
  int padding = open_field(out, field, first - last + 1 + point + (int)strlen(suffix));
  for (int power = first; power >= last; power--) {
    put(out, '0' + digit_at(number, power));
    if (power == units && point) put(out, '.');
  }
  for (const char *next = suffix; *next; next++) put(out, *next);
  repeat(out, ' ', padding);
}

/* Works on the bits, so that it needs no FPU and raises no flag. */
static void put_double(Output *out, Field *field, uint64_t bits) {
  const uint64_t infinity = 0x7ffull << 52, magnitude = bits & INT64_MAX;
  if (bits != magnitude) field->prefix = "-";
  if (magnitude == infinity) return put_text(out, field, is_upper(field) ? "INF" : "inf", 3);
  if (magnitude > infinity) return put_text(out, field, is_upper(field) ? "NAN" : "nan", 3);
  Decimal number;
  __decimal_from_double(&number, bits);
  put_decimal(out, field, &number);
}

static int parse_number(const char **format, va_list *arguments) {
  if (**format == '*') return ++*format, va_arg(*arguments, int);
  int value = 0;
  while (**format >= '0' && **format <= '9') value = value * 10 + *(*format)++ - '0';
  return value;
}

/* Reads from just after a % up to its conversion letter. */
static Field parse_field(const char **format, va_list *arguments) {
  Field field = {.prefix = "", .precision = -1, .bytes = sizeof(int)};
  for (;; ++*format) {
    if (**format == '-') field.left = true;
    else if (**format == '0') field.zeros = true;
    else if (**format == '#') field.alternate = true;
    else if (**format == '+') field.prefix = "+";
    else if (**format == ' ') field.prefix = *field.prefix ? field.prefix : " ";
    else break;
  }
  field.width = parse_number(format, arguments);
  if (field.width < 0) field.left = true, field.width = -field.width;
  if (**format == '.') ++*format, field.precision = parse_number(format, arguments);
  for (;; ++*format) {
    if (**format == 'h') field.bytes /= 2;
    else if (**format == 'j' || (**format == 'l' && (*format)[-1] == 'l')) field.bytes = sizeof(long long);
    else if (**format == 'l' || **format == 'z' || **format == 't') field.bytes = sizeof(long);
    else break;
  }
  field.conversion = **format;
  return field;
}

static uint64_t next_integer(va_list *arguments, int bytes, bool is_signed) {
  uint64_t value = bytes == sizeof(uint64_t) ? va_arg(*arguments, uint64_t) : va_arg(*arguments, unsigned);
  int unused = 64 - 8 * bytes;
  return is_signed ? (uint64_t)((int64_t)(value << unused) >> unused) : value << unused >> unused;
}

static uint64_t bits_of(double value) { return (union { double value; uint64_t bits; }){value}.bits; }

static void put_field(Output *out, Field *field, va_list *arguments) {
  if (!strchr("dieEfFgG", field->conversion)) field->prefix = "";
  switch (field->conversion) {
  case 'd':
  case 'i': {
    uint64_t value = next_integer(arguments, field->bytes, true);
    if ((int64_t)value < 0) field->prefix = "-", value = -value;
    return put_integer(out, field, value, 10);
  }
  case 'u':
    return put_integer(out, field, next_integer(arguments, field->bytes, false), 10);
  case 'o':
    return put_integer(out, field, next_integer(arguments, field->bytes, false), 8);
  case 'x':
  case 'X': {
    uint64_t value = next_integer(arguments, field->bytes, false);
    if (field->alternate && value) field->prefix = is_upper(field) ? "0X" : "0x";
    return put_integer(out, field, value, 16);
  }
  case 'p':
    field->prefix = "0x";
    return put_integer(out, field, (uintptr_t)va_arg(*arguments, void *), 16);
  case 'e':
  case 'E':
  case 'f':
  case 'F':
  case 'g':
  case 'G':
    return put_double(out, field, bits_of(va_arg(*arguments, double)));
  case 'c':
    return put_text(out, field, &(char){va_arg(*arguments, int)}, 1);
  case 's': {
    const char *text = va_arg(*arguments, const char *) ?: "(null)";
    int length = 0;
    while (length != field->precision && text[length]) length++;
    return put_text(out, field, text, length);
  }
  default:
    return put(out, field->conversion);
  }
}

static int print(Output out, const char *format, va_list arguments) {
  for (; *format; format++) {
    if (*format != '%') {
      put(&out, *format);
      continue;
    }
    format++;
    Field field = parse_field(&format, &arguments);
    if (!field.conversion) break;
    put_field(&out, &field, &arguments);
  }
  if (out.size > 0) out.buffer[out.length < out.size ? out.length : out.size - 1] = 0;
  return out.length;
}

WEAK int vprintf(const char *format, va_list arguments) { return print((Output){.console = true}, format, arguments); }

WEAK int vsnprintf(char *buffer, size_t size, const char *format, va_list arguments) {
  return print((Output){.buffer = buffer, .size = size}, format, arguments);
}

#define RETURN_WITH_ARGUMENTS(call) \
  va_list arguments;                \
  va_start(arguments, format);      \
  int length = call;                \
  va_end(arguments);                \
  return length

WEAK int printf(const char *format, ...) { RETURN_WITH_ARGUMENTS(vprintf(format, arguments)); }

WEAK int sprintf(char *buffer, const char *format, ...) {
  RETURN_WITH_ARGUMENTS(vsnprintf(buffer, SIZE_MAX, format, arguments));
}

WEAK int snprintf(char *buffer, size_t size, const char *format, ...) {
  RETURN_WITH_ARGUMENTS(vsnprintf(buffer, size, format, arguments));
}
