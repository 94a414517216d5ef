#pragma once

/* s0 to s11, ra, sp and ssp, then fs0 to fs11: eight bytes each, whatever XLEN is. */
typedef long long jmp_buf[27];

__attribute__((returns_twice)) int setjmp(jmp_buf state);
__attribute__((noreturn)) void longjmp(jmp_buf state, int value);
