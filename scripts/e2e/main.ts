// Uses the packaged extension in a real VS Code, as a newcomer would, and takes the picture for the docs.
import assert from "node:assert/strict";
import type { Locator, Page } from "playwright-core";
import { MANIFEST } from "../../server/vscode/manifest.js";
import { assetPath } from "../../targets/assets.js";
import { withVsCode } from "./vscode.js";

const SCREENSHOT = "docs/vscode.png";
const ENTRIES = [/inner at smash.c:33/, /outer at smash.c:40/, /main at smash.c:44/, /supervisor_start/];

function pane(page: Page, title: string): Locator {
  return page.locator(".pane", { has: page.locator(".pane-header h3", { hasText: title }) });
}

function row(page: Page, title: string, hasText: string | RegExp): Locator {
  return pane(page, title).locator(".monaco-list-row", { hasText });
}

async function step(name: string, work: () => Promise<unknown>): Promise<void> {
  await work();
  console.log(`ok  ${name}`);
}

/** Drags an element's left or top edge to this coordinate. */
async function moveEdge(element: Locator, axis: "x" | "y", to: number): Promise<void> {
  const box = await element.boundingBox();
  assert(box, `${element} is not in sight`);
  const grip = { x: box.x + box.width / 2, y: box.y + box.height / 2, [axis]: box[axis] };
  const target = { ...grip, [axis]: to };
  const { mouse } = element.page();
  await mouse.move(grip.x, grip.y);
  await mouse.down();
  await mouse.move(target.x, target.y, { steps: 4 });
  await mouse.up();
}

/** Gives the room to what the picture is about. */
async function arrange(page: Page): Promise<void> {
  await row(page, "Shadow Stack", "inner").waitFor();
  for (const title of ["Watch", "Breakpoints"]) await pane(page, title).locator(".pane-header").click();
  // The panes slide into place.
  await page.locator(".monaco-pane-view.animated").waitFor({ state: "detached" });
  await moveEdge(page.locator(".part.editor"), "x", 420);
  await moveEdge(pane(page, "Shadow Stack"), "y", 690);
  await moveEdge(pane(page, "Call Stack"), "y", 490);
  await moveEdge(page.locator(".part.panel"), "y", 480);
}

async function tour(page: Page): Promise<void> {
  const exception = page.locator(".exception-widget", { hasText: /expected .*<inner\+\d+>[^]*actual .*<gadget>/ });
  const cursorOn = (line: number): Promise<void> => page.locator(".statusbar", { hasText: `Ln ${line},` }).waitFor();

  await step("F5 stops at the violation, with the report", async () => {
    await page.locator(".explorer-folders-view", { hasText: ".vscode" }).waitFor();
    await page.keyboard.press("Control+Shift+D");
    await page.locator(".start-debug-action-item", { hasText: "Shadowhart example" }).waitFor();
    await page.keyboard.press("F5");
    await exception.waitFor();
    await cursorOn(29);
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
    await cursorOn(40);
  });

  await step("the command goes to the guilty store", async () => {
    await row(page, "Shadow Stack", "Go to the store that caused this").click();
    await row(page, "Call Stack", /memcpy.*string.c/).waitFor();
    await row(page, "Call Stack", /victim.*smash.c.*28/).waitFor();
    await row(page, "Shadow Stack", "gadget").waitFor({ state: "detached" });
    await pane(page, "Call Stack").getByText("Paused before the guilty store").waitFor();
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

const [{ initialConfigurations }] = MANIFEST.contributes.debuggers;
await withVsCode(assetPath(`${MANIFEST.name}.vsix`), initialConfigurations[0], tour);
