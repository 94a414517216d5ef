/* The console is the board's UART. */
#pragma once
#include <stdarg.h>
#include <stddef.h>

#define EOF (-1)

int getchar(void);
int putchar(int character);
int puts(const char *text);

int printf(const char *format, ...);
int sprintf(char *buffer, const char *format, ...);
int snprintf(char *buffer, size_t size, const char *format, ...);
int vprintf(const char *format, va_list arguments);
int vsnprintf(char *buffer, size_t size, const char *format, va_list arguments);
