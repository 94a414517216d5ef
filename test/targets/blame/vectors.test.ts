import { expect, test } from "vitest";
import { build } from "../../support/cc.js";
import { runCli } from "../../support/cli.js";

const SMASH = (body: string) => `#include <stdint.h>
static uint64_t input[24];
volatile int count = 24;
__attribute__((noinline)) void evil(void) { count = 0; }
__attribute__((noinline)) void copy(uint64_t *restrict to, const uint64_t *restrict from, int n) {
  for (int i = 0; i < n; i++) ${body};
}
__attribute__((noinline)) int victim(void) {
  uint64_t buffer[4];
  copy(buffer, input, count);
  return buffer[1];
}
int main(void) {
  char room[512];
  __asm__ volatile("" : : "r"(room) : "memory");
  for (int i = 0; i < count; i++) input[i] = (uint64_t)evil;
  return victim() + room[0];
}`;

/** The pointer is spoiled on line 12, and then moved. */
const MOVED = (body: string) => `#include <stdint.h>
static uint64_t first[24], second[24];
volatile int count = 24;
__attribute__((noinline)) void good(void) { count = 24; }
__attribute__((noinline)) void copy(uint64_t *restrict to, const uint64_t *restrict from, int n) {
  for (int i = 0; i < n; i++) ${body};
}
__attribute__((noinline)) void fill(void) {
  for (int i = 0; i < count; i++) first[i] = (uint64_t)good;
}
__attribute__((noinline)) void spoil(int i) {
  ((volatile uint64_t *)first)[i] = (uint64_t)good + 4;
}
int main(void) {
  fill(), spoil(9), copy(second, first, count);
  for (int i = 0; i < count; i++) ((void (*)(void))second[i])();
}`;

async function blameOf(source: string) {
  const elf = build(source, { flags: ["-O3", "-march=rva23u64", "-fno-builtin"] });
  return (await runCli(["run", "--on-violation", "stop", elf])).stderr;
}

test.each(["to[i] = from[i]", "to[i] = from[n - 1 - i]"])("blame names the vector store of %s", async (body) => {
  expect(await blameOf(SMASH(body))).toMatch(/steps ago: vs+e64\.v v\d+.*\n +in +copy at .*program\.c:6/);
});

test.each(["to[i] = from[i]", "to[i] = from[n - 1 - i]", "to[i] = from[i ^ 1]"])(
  "blame follows a value through %s",
  async (body) => {
    const text = await blameOf(MOVED(body));
    expect(text).toMatch(/in +spoil at .*program\.c:12/);
    expect(text).toMatch(/copy at .*program\.c:6: (loaded it from \w+ into v\d+|copied it)/);
  },
);
