#include "runtime.h"
#include <string.h>

typedef uintptr_t __attribute__((may_alias)) Word;
typedef unsigned char Byte;

static int is_aligned(const void *address) { return (uintptr_t)address % sizeof(Word) == 0; }

WEAK void *memcpy(void *to, const void *from, size_t size) {
  Byte *out = to;
  const Byte *in = from;
  size_t done = 0;
  if (is_aligned(to) && is_aligned(from))
    for (; size - done >= sizeof(Word); done += sizeof(Word))
      *(Word *)(out + done) = *(const Word *)(in + done);
  for (; done < size; done++)
    out[done] = in[done];
  return to;
}

WEAK void *memmove(void *to, const void *from, size_t size) {
  Byte *out = to;
  const Byte *in = from;
  if (out < in)
    for (size_t done = 0; done < size; done++) out[done] = in[done];
  else
    while (size--) out[size] = in[size];
  return to;
}

WEAK void *memset(void *to, int value, size_t size) {
  Byte *out = to;
  size_t done = 0;
  if (is_aligned(to))
    for (; size - done >= sizeof(Word); done += sizeof(Word))
      *(Word *)(out + done) = (Byte)value * (UINTPTR_MAX / 0xff);
  for (; done < size; done++)
    out[done] = value;
  return to;
}

WEAK int memcmp(const void *left, const void *right, size_t size) {
  const Byte *a = left, *b = right;
  for (size_t i = 0; i < size; i++)
    if (a[i] != b[i]) return a[i] - b[i];
  return 0;
}

WEAK void *memchr(const void *bytes, int value, size_t size) {
  for (const Byte *next = bytes; size > 0; next++, size--)
    if (*next == (Byte)value) return (void *)next;
  return NULL;
}

WEAK size_t strlen(const char *text) {
  size_t length = 0;
  while (text[length]) length++;
  return length;
}

WEAK int strncmp(const char *left, const char *right, size_t size) {
  for (size_t i = 0; i < size; i++)
    if (left[i] != right[i] || !left[i]) return (Byte)left[i] - (Byte)right[i];
  return 0;
}

WEAK int strcmp(const char *left, const char *right) { return strncmp(left, right, SIZE_MAX); }

WEAK char *strchr(const char *text, int character) { return memchr(text, character, strlen(text) + 1); }

WEAK char *stpcpy(char *to, const char *from) {
  while ((*to = *from++)) to++;
  return to;
}

WEAK char *strcpy(char *to, const char *from) {
  stpcpy(to, from);
  return to;
}

WEAK char *strncpy(char *to, const char *from, size_t size) {
  for (size_t i = 0; i < size; i++) to[i] = *from ? *from++ : 0;
  return to;
}

WEAK char *strcat(char *to, const char *from) {
  stpcpy(to + strlen(to), from);
  return to;
}
