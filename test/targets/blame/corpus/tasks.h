/* Tasks that take turns, each with a stack and a shadow stack. */
typedef struct { uintptr_t ra, sp, s[12], ssp; } Context;

#ifdef CSR_SSP
#define SWAP_SSP "csrrw t1," SHADOWHART_STRING(CSR_SSP) ",t1; sd t1,112(a0)\n"
#else
#define SWAP_SSP
#endif

__attribute__((naked, noinline)) static void switch_to(Context *from, Context *to) {
  __asm__("sd ra,0(a0); sd sp,8(a0)\n"
          ".irp n,0,1,2,3,4,5,6,7,8,9,10,11\n sd s\\n,16+8*\\n(a0)\n ld s\\n,16+8*\\n(a1)\n.endr\n"
          "ld t1,112(a1)\n" SWAP_SSP "ld ra,0(a1); ld sp,8(a1); ret");
}

static void spawn(Context *context, Action *entry, char *top) {
  context->ra = (uintptr_t)entry;
  context->sp = (uintptr_t)top;
#ifdef CSR_SSP
  static _Alignas(PAGE_SIZE) char shadow[2][3 * PAGE_SIZE];
  static int used;
  context->ssp = (uintptr_t)shadow_stack_create(shadow[used++], sizeof shadow[0]);
#endif
}
