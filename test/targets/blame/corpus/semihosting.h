APART static long semihost(long operation, long *block) {
  register long a0 __asm__("a0") = operation;
  register long *a1 __asm__("a1") = block;
  __asm__ volatile(".p2align 4; .option push; .option norvc; slli x0, x0, 31; ebreak; srai x0, x0, 7; .option pop"
                   : "+r"(a0) : "r"(a1) : "memory");
  return a0;
}

APART static void read_console(void *to, long size) {
  long open[] = {(long)":tt", 0, 3};
  long read[] = {semihost(1, open), (long)to, size};
  semihost(6, read);
  KEEP(read);
}
