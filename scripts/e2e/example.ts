// A newcomer's session with example:smash, which also gives the picture for the docs.
import type { Page } from "playwright-core";
import { assetPath } from "../../targets/host/assets.js";
import { arrange, blameStop, blameVariable, cursorOn, pausedAs, row, startDebugging, step } from "./window.js";

const SCREENSHOT = "docs/vscode.png";
const ENTRIES = [/inner at smash.c:33/, /outer at smash.c:40/, /main at smash.c:44/, /supervisor_start/];

export async function tourExample(page: Page): Promise<void> {
  const exception = page.locator(".exception-widget", { hasText: /expected .*<inner\+\d+>[^]*actual .*<gadget>/ });

  await step("the example stops at the violation, with the report", async () => {
    await startDebugging(page);
    await exception.waitFor();
    await cursorOn(page, 29);
    await arrange(page);
  });

  await step("the call stack is the true one", async () => {
    for (const name of ["victim", "inner", "outer", "main"]) await row(page, "Call Stack", name).waitFor();
  });

  await step("the Shadow Stack scope has the entries", async () => {
    await row(page, "Variables", "Shadow Stack").click();
    for (const entry of ENTRIES) await row(page, "Variables", entry).waitFor();
    await row(page, "Variables", "Shadow Stack").click();
  });

  await step("the Shadow Stack view marks the mismatch, and a click shows the call", async () => {
    for (const entry of ENTRIES) await row(page, "Shadow Stack", entry).waitFor();
    await row(page, "Shadow Stack", /inner.*ra holds gadget/).waitFor();
    await row(page, "Shadow Stack", "outer").click();
    await cursorOn(page, 40);
  });

  await step("the Blame Trail view has the trail, and a click goes to a step", async () => {
    await blameStop(page);
    await row(page, "Blame Trail", "a stray store overwrote the saved return address").waitFor();
    await row(page, "Blame Trail", /memcpy at string.c.*from victim at smash.c:28.*stored it/).click();
    await pausedAs(page, "Paused before a step of the trail");
    await row(page, "Call Stack", /memcpy.*string.c/).waitFor();
    await page.locator(".tab.active", { hasText: "string.c" }).waitFor();
    await row(page, "Blame Trail", /victim at smash.c:29.*loaded it/).click();
    await row(page, "Call Stack", "memcpy").waitFor({ state: "detached" });
    await cursorOn(page, 29);
    await page.keyboard.press("F5");
    await exception.waitFor();
  });

  await step("a variable's menu blames it", async () => {
    await row(page, "Call Stack", "inner").click();
    await blameVariable(page, /reply.*42/);
    await row(page, "Blame Trail", /inner at smash.c:32.*stored it/).click();
    await pausedAs(page, "Paused before a step of the trail");
    await cursorOn(page, 32);
    await page.keyboard.press("F5");
    await exception.waitFor();
  });

  await step("the command goes to the guilty store", async () => {
    await row(page, "Shadow Stack", "Go to the store that caused this").click();
    await row(page, "Call Stack", /memcpy.*string.c/).waitFor();
    await row(page, "Call Stack", /victim.*smash.c.*28/).waitFor();
    await row(page, "Shadow Stack", "gadget").waitFor({ state: "detached" });
    await pausedAs(page, "Paused before the guilty store");
  });

  await step(`F5 comes back to the violation, for ${SCREENSHOT}`, async () => {
    await page.keyboard.press("F5");
    await exception.waitFor();
    await row(page, "Shadow Stack", "gadget").waitFor();
    await row(page, "Variables", "CFI").click();
    await row(page, "Variables", /cfi_fault.*return_mismatch/).waitFor();
    await page.getByRole("button", { name: "Clear Console" }).click();
    await page.locator(".repl-input-wrapper").click();
    await page.keyboard.type(">cfi blame\n");
    await page.locator(".repl", { hasText: "called from" }).waitFor();
    await page.locator(".repl-input-wrapper .monaco-editor.focused").waitFor();
    await page.screenshot({ path: assetPath(SCREENSHOT) });
  });

  await step("Shift+F5 ends the session", async () => {
    await page.keyboard.press("Shift+F5");
    await page.locator(".statusbar.debugging").waitFor({ state: "detached" });
  });
}
