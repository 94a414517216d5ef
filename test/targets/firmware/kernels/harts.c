/* HSM, IPI and RFENCE, on HARTS harts. */
#include "kernel.h"

enum { START, STOP, STATUS, SUSPEND };
enum { STARTED = 0, STOPPED = 1, SUSPENDED = 4, LAST = HARTS - 1, OTHERS = (1 << HARTS) - 2 };
#define NON_RETENTIVE 0x80000000

static volatile Word interrupts[HARTS], stage[HARTS], quitting;

#define wait_until(condition) while (!(condition)) __asm__ volatile(".insn i 0x0f, 0, x0, x0, 0x010")

static void wait_for(Word hart, Word state) { wait_until(sbi(HSM, STATUS, hart).value == state); }
static long start(Word hart, void (*function)(Word)) {
  return sbi(HSM, START, hart, (Word)other_start, (Word)function).error;
}

static void check_entry_state(void) {
  check(read_csr(satp), 0);
  check(read_csr(sstatus) & SIE, 0);
}

static void count_interrupts(Word hart) {
  check_entry_state();
  /* The hart's last life locked this at 1. */
  check(sbi(FWFT, 1, 0).value, 0);
  check(sbi(FWFT, 0, 0, 1, 1).error, 0);
  start_paging(0);
  write_csr(sie, SSI);
  stage[hart] = 1;
  while (!quitting) {
    __asm__ volatile("wfi");
    if (legacy(3, 0) > 0) interrupts[hart]++;
  }
  stage[hart] = 0;
  sbi(HSM, STOP, 0);
  print("a stopped hart went on\n");
}

/* Waits for one more interrupt on each of `harts`, and sees that no other has had one. */
static void expect_interrupts(Word harts) {
  static Word expected[HARTS];
  check(legacy(3, 0), harts & 1);
  for (Word hart = 1; hart < HARTS; hart++) expected[hart] += harts >> hart & 1;
  for (Word hart = 1; hart < HARTS; hart++) wait_until(interrupts[hart] >= expected[hart]);
  for (Word hart = 1; hart < HARTS; hart++) check(interrupts[hart], expected[hart]);
}

static void hart_lists(Word extension, Word function) {
  check(sbi(extension, function, 0, 0).error, 0);
  check(sbi(extension, function, 0, 1000).error, 0);
  check(sbi(extension, function, 1 << HARTS | 2, 0).error, INVALID_PARAM);
  check(sbi(extension, function, 2, LAST).error, INVALID_PARAM);
  check(sbi(extension, function, 1, HARTS).error, INVALID_PARAM);
  check(sbi(extension, function, 1ul << (__riscv_xlen - 1), 1).error, INVALID_PARAM);
  check(sbi(extension, function, 4, -2).error, INVALID_PARAM);
}

static void signal_running_harts(void) {
  static Word mask = 1 << LAST | 1;
  hart_lists(IPI, 0);
  check(sbi(IPI, 0, 1, LAST).error, 0), expect_interrupts(1 << LAST);
  check(sbi(IPI, 0, 3, 0).error, 0), expect_interrupts(3);
  check(sbi(IPI, 0, 0, -1).error, 0), expect_interrupts(OTHERS | 1);
  check(legacy(4, 0), 0), expect_interrupts(OTHERS | 1);
  start_paging(0xc0);
  check(legacy(4, ALIAS(&mask)), 0), expect_interrupts(mask);

  for (Word function = 0; function <= 6; function++) {
    int served = function <= 2 || HYPERVISOR;
    check(sbi(RFENCE, function, 0, -1, 0, -1).error, served ? 0 : NOT_SUPPORTED);
    if (served) hart_lists(RFENCE, function);
  }
  for (Word extension = 5; extension <= 7; extension++) check(legacy(extension, ALIAS(&mask), 0, 0), 0);
  expect_interrupts(0);
}

static void start_and_stop(void) {
  quitting = 0;
  for (Word hart = 1; hart < HARTS; hart++) {
    check(sbi(HSM, STATUS, hart).value, STOPPED);
    check(start(hart, count_interrupts), 0);
    check(start(hart, count_interrupts), ALREADY_AVAILABLE);
    wait_until(stage[hart]);
    check(sbi(HSM, STATUS, hart).value, STARTED);
  }
  static int lives;
  if (lives++ == 0) signal_running_harts();
  quitting = 1;
  sbi(IPI, 0, OTHERS, 0);
  for (Word hart = 1; hart < HARTS; hart++) wait_for(hart, STOPPED);
}

static void fence_all(Word hart) {
  for (int n = 0; n < 20; n++) check(sbi(RFENCE, 1, 0, -1, 0, 0).error, 0);
  if (hart != 0) sbi(HSM, STOP, 0);
}

static void resume(Word hart) {
  check(hart, LAST);
  check_entry_state();
  check(sbi(FWFT, 1, 0).value, 1);
  stage[hart] = 2;
  sbi(HSM, STOP, 0);
}

static void suspend_twice(Word hart) {
  start_paging(0);
  sbi(FWFT, 0, 0, 1, 0);
  check(sbi(HSM, SUSPEND, HIGH_BITS, 0).error, 0);
  check(read_csr(satp) != 0, 1);
  check(legacy(3, 0), 1);
  stage[hart] = 1;
  sbi(HSM, SUSPEND, NON_RETENTIVE, (Word)other_start, (Word)resume);
  print("a non-retentive suspend returned\n");
}

static void suspend(void) {
  check(start(LAST, suspend_twice), 0);
  for (Word next = 1; next <= 2; next++) {
    wait_for(LAST, SUSPENDED);
    check(start(LAST, resume), ALREADY_AVAILABLE);
    sbi(IPI, 0, 1, LAST);
    wait_until(stage[LAST] == next);
  }
  Word due = read_csr(time) + 20000;
  write_csr(sie, STI);
  sbi(TIME, 0, due, 0);
  check(sbi(HSM, SUSPEND, 0).error, 0);
  check(read_csr(time) >= due, 1);
}

static void errors(void) {
  check(sbi(HSM, STATUS, HARTS).error, INVALID_PARAM);
  check(sbi(HSM, STATUS, -1).error, INVALID_PARAM);
  check(start(HARTS, resume), INVALID_PARAM);
  check(start(0, resume), ALREADY_AVAILABLE);
  static const Word BAD_ADDRESSES[] = {0, FIRMWARE, RAM_END, 0x80400001, -2};
  for (int n = 0; n < 5; n++) {
    check(sbi(HSM, START, 1, BAD_ADDRESSES[n]).error, INVALID_ADDRESS);
    check(sbi(HSM, SUSPEND, NON_RETENTIVE, BAD_ADDRESSES[n]).error, INVALID_ADDRESS);
  }
  static const Word BAD_TYPES[] = {1, 0x10000000, 0x80000001, 0x90000000};
  for (int n = 0; n < 4; n++) check(sbi(HSM, SUSPEND, BAD_TYPES[n], (Word)other_start).error, INVALID_PARAM);
}

void test(Word self, const void *tree) {
  errors();
  /* A stopped hart is a valid target, and nothing waits for it. */
  check(sbi(IPI, 0, OTHERS, 0).error, 0);
  check(sbi(RFENCE, 0, OTHERS, 0).error, 0);
  start_and_stop();
  start_and_stop();

  /* Harts that wait for each other's fences, and stop meanwhile. */
  for (Word hart = 1; hart < HARTS; hart++) check(start(hart, fence_all), 0);
  fence_all(self);
  for (Word hart = 1; hart < HARTS; hart++) wait_for(hart, STOPPED);
  suspend();
}
