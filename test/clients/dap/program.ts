import { dirname, join } from "node:path";
import { buildC, lazy } from "../../support/guests.js";

const SOURCE = `#include <stdio.h>
struct point { int x, y; };
int total;
int add(int n) {
  struct point corner = {n, -n};
  int squares[3] = {0, 1, 4};
  total += n;
  return total + corner.y + squares[0];
}
int main(void) {
  for (int i = 1; i <= 4; i++)
    add(i);
  printf("Σ = %d\\n", total);
  return total;
}`;

export function lineOf(text: string) {
  return SOURCE.split("\n").findIndex((line) => line.includes(text)) + 1;
}

/** A healthy program. It adds 1 to 4 to `total`, and exits with that. */
export const sums = lazy(() => {
  const program = buildC(SOURCE);
  return { program, source: { path: join(dirname(program), "guest.c") } };
});

/** It runs until a debugger sets `done`, and then exits with 3. */
export const spinner = lazy(() =>
  buildC(`#include <stdio.h>
    volatile int done, turns;
    void turn(void) { turns++; }
    int main(void) { puts("spinning"); while (!done) turn(); return 3; }`),
);
