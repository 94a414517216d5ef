/* The console and the way out, on QEMU's virt board. */
#include "runtime.h"
#include <stdio.h>
#include <stdlib.h>

#define UART ((volatile uint8_t *)0x10000000)
enum { UART_DATA = 0, UART_LSR = 5, LSR_DATA_READY = 1 << 0, LSR_THR_EMPTY = 1 << 5 };

#define FINISHER ((volatile uint32_t *)0x100000)
enum { FINISHER_PASS = 0x5555, FINISHER_FAIL = 0x3333, FINISHER_STATUS_SHIFT = 16 };

enum { SIGABRT = 6 };

WEAK int putchar(int character) {
  while (!(UART[UART_LSR] & LSR_THR_EMPTY)) continue;
  UART[UART_DATA] = character;
  return (unsigned char)character;
}

WEAK int getchar(void) {
  while (!(UART[UART_LSR] & LSR_DATA_READY)) continue;
  return UART[UART_DATA];
}

WEAK int puts(const char *text) {
  while (*text) putchar(*text++);
  return putchar('\n');
}

WEAK void exit(int status) {
  *FINISHER = status == 0 ? FINISHER_PASS : (uint32_t)status << FINISHER_STATUS_SHIFT | FINISHER_FAIL;
  for (;;) __asm__ volatile("wfi");
}

WEAK void abort(void) { exit(128 + SIGABRT); }
