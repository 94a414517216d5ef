/* What the test kernels share. Their numbers are those of the SBI specification and the privileged manual. */
#include <stdint.h>

typedef unsigned long Word;
typedef struct {
  long error;
  Word value;
} Result;

enum { BASE = 0x10, TIME = 0x54494d45, IPI = 0x735049, RFENCE = 0x52464e43, HSM = 0x48534d };
enum { SRST = 0x53525354, DBCN = 0x4442434e, FWFT = 0x46574654 };
enum { NOT_SUPPORTED = -2, INVALID_PARAM = -3, DENIED = -4, INVALID_ADDRESS = -5 };
enum { ALREADY_AVAILABLE = -6, LOCKED = -14 };
enum { SSI = 1 << 1, STI = 1 << 5, SIE = 1 << 1, SPIE = 1 << 5, SPP = 1 << 8, NO_TRAP = -1 };

#define FIRMWARE 0x80000000ul
#define RAM_END (FIRMWARE + (32 << 20))
#define UART 0x10000000ul
/* Bits that a 32-bit argument must ignore. */
#define HIGH_BITS (~0ul ^ 0xffffffff)

#define read_csr(name) ({ Word value; __asm__ volatile("csrr %0, " #name : "=r"(value)); value; })
#define write_csr(name, value) ({ __asm__ volatile("csrw " #name ", %0" : : "r"((Word)(value)) : "memory"); })

static Result call(Word extension, Word function, const Word *args) {
  register Word a0 __asm__("a0") = args[0], a1 __asm__("a1") = args[1], a2 __asm__("a2") = args[2];
  register Word a3 __asm__("a3") = args[3], a6 __asm__("a6") = function, a7 __asm__("a7") = extension;
  __asm__ volatile("ecall" : "+r"(a0), "+r"(a1) : "r"(a2), "r"(a3), "r"(a6), "r"(a7) : "memory");
  return (Result){a0, a1};
}
#define sbi(extension, function, ...) call(extension, function, (Word[4]){__VA_ARGS__})
#define legacy(extension, ...) sbi(extension, 0x55, __VA_ARGS__).error

static void print(const char *text) {
  while (*text) legacy(1, *text++);
}

static void print_hex(Word value) {
  if (value > 15) print_hex(value >> 4);
  legacy(1, "0123456789abcdef"[value & 15]);
}

static void compare(const char *what, Word actual, Word expected) {
  if (actual == expected) return;
  print(what), print(" is "), print_hex(actual), print(", not "), print_hex(expected), print("\n");
}
#define check(actual, expected) compare(#actual, actual, expected)

/* Runs instructions, with `operand` in a0, and gives the cause of their trap. `trap_pc` is where label 2 was. */
static Word trap_pc;
#define trap_of(instructions, operand)                                                            \
  ({                                                                                              \
    Word cause = NO_TRAP, value = (Word)(operand);                                                \
    __asm__ volatile("lla t0, 2f\n" STORE " t0, (%2)\n lla t0, 1f\n csrw stvec, t0\n mv a0, %1\n" \
                     instructions "\n j 3f\n .balign 4\n 1: csrr %0, scause\n 3:"                 \
                     : "+&r"(cause) : "r"(value), "r"(&trap_pc) : "t0", "t1", "a0", "a7", "memory"); \
    cause;                                                                                        \
  })

/* Turns paging on, with the kernel where it is, and again at ALIAS with the given A and D bits. */
#if __riscv_xlen == 32
#define STORE "sw"
enum { TOP_SHIFT = 22 };
#define SATP_MODE (1ul << 31)
#else
#define STORE "sd"
enum { TOP_SHIFT = 30 };
#define SATP_MODE (8ul << 60)
#endif
#define ALIAS(pointer) ((Word)(pointer) & ((1ul << TOP_SHIFT) - 1))
static Word root[4096 / sizeof(Word)] __attribute__((aligned(4096)));
static inline void start_paging(Word alias_bits) {
  Word index = (Word)root >> TOP_SHIFT, leaf = index << (TOP_SHIFT - 2) | 0x0f;
  root[index] = leaf | 0xc0;
  root[0] = leaf | alias_bits;
  write_csr(satp, SATP_MODE | (Word)root >> 12);
  __asm__ volatile("sfence.vma");
}

/* A word here crosses every granule within which a hart may allow a misaligned atomic. */
#define ODD ((Word)root + 2047)

void test(Word hart, const void *tree);

void run_test(Word hart, const void *tree) {
  test(hart, tree);
  print("done\n");
  sbi(SRST, 0, 0, 0);
}

/* A hart that is started at `other_start` calls the function in a1. */
char stacks[8][4096] __attribute__((aligned(16)));
void other_start(void);
__asm__(".section .text.start, \"ax\"\n"
        ".globl _start\n"
        "_start: lla t0, run_test\n j 1f\n"
        "other_start: mv t0, a1\n"
        "1: addi sp, a0, 1\n slli sp, sp, 12\n lla t1, stacks\n add sp, sp, t1\n jr t0\n"
        ".text");
