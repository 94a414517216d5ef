/* Echoes a line, and then reboots or powers off as its first letter says. */
#include "kernel.h"

void test(Word hart, const void *tree) {
  static char line[8];
  check(sbi(HSM, 2, 1).value, 1);
  check(sbi(FWFT, 0, 0, 1, 1).error, 0);
  long first;
  while ((first = legacy(2, 0)) < 0) continue;
  Word size = 0;
  while (size == 0 || line[size - 1] != '\n') size += sbi(DBCN, 1, 1, (Word)&line[size], 0).value;
  sbi(DBCN, 0, size, (Word)line, 0);
  if (first == 'c') sbi(SRST, 0, 1 | HIGH_BITS, HIGH_BITS);
  if (first == 'w') sbi(SRST, 0, 2, 1);
  if (first == 'f') sbi(SRST, 0, 0, 1);
  if (first == 'l') legacy(8, 0);
}
