// A session with an ordinary Linux program, whose overflow only the guard can catch.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { arrange, blameStop, cursorOn, pausedAs, row, startDebugging, step } from "./window.js";

export const LINUX_PROGRAM = "bug";

const SOURCE = `#include <stdio.h>
#include <string.h>

static void greet(const char *who) {
  char name[16];
  strcpy(name, who);
  printf("hello, %s\\n", name);
}

int main(void) {
  greet("a name that is far too long for it");
}
`;

export async function tourLinux(page: Page, workspace: string): Promise<void> {
  const exception = page.locator(".exception-widget", { hasText: /guard_return[^]*expected .*<main\+\d+>/ });
  writeFileSync(join(workspace, "bug.c"), SOURCE);
  execFileSync("riscv64-linux-gnu-gcc", ["-g", "bug.c", "-o", LINUX_PROGRAM], { cwd: workspace });

  await step("the guard stops a Linux program at its bad return", async () => {
    await startDebugging(page);
    await exception.waitFor();
    await cursorOn(page, 8);
    await arrange(page);
  });

  await step("the views have the true calls", async () => {
    for (const frame of [/greet.*bug.c.*8/, /main.*bug.c.*11/]) await row(page, "Call Stack", frame).waitFor();
    await row(page, "Shadow Stack", /main at bug.c:11.*ra holds 0x/).waitFor();
  });

  await step("Step Back shows the locals of the function that returns", async () => {
    await row(page, "Variables", "Step Back to see locals").waitFor();
    await page.getByRole("button", { name: "Step Back" }).click();
    await row(page, "Variables", /who.*a name that is far too long/).waitFor();
    await page.keyboard.press("F5");
    await exception.waitFor();
  });

  await step("a step of the trail inside the C library shows the program's own call", async () => {
    await blameStop(page);
    await row(page, "Blame Trail", /from greet at bug.c:6.*stored it/).click();
    await pausedAs(page, "Paused before a step of the trail");
    await row(page, "Call Stack", /greet.*bug.c.*6/).waitFor();
    await cursorOn(page, 6);
    await row(page, "Variables", /who.*a name that is far too long/).waitFor();
    await row(page, "Shadow Stack", "greet at bug.c:6").waitFor();
    await page.keyboard.press("F5");
    await exception.waitFor();
  });

  await step("Continue makes the jump, and the program dies of it", async () => {
    await page.keyboard.press("F5");
    await page.locator(".repl", { hasText: "fatal signal: SIGSEGV" }).waitFor();
    await row(page, "Call Stack", "0x20726f6620676e6e").waitFor();
    await page.keyboard.press("F5");
    await page.locator(".statusbar.debugging").waitFor({ state: "detached" });
  });
}
