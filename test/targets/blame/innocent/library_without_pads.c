/* needs: checked jumps
   A lawful call of a function that has no landing pad, through a pointer that held another function before. */
#include "../corpus/common.h"
void library_function(void);
__asm__(".pushsection .text.library, \"ax\"; .p2align 2; .globl library_function; .type library_function, @function\n"
        "library_function: ret; .size library_function, . - library_function; .popsection");
static Action *volatile action = hello;
APART static void choose(void) { action = library_function; }
int main(void) {
  action();
  choose();
  action();
  puts("end");
}
