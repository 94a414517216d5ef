// The parts of VS Code's window, and what a user does with them.
import assert from "node:assert/strict";
import type { Locator, Page } from "playwright-core";

export function pane(page: Page, title: string): Locator {
  return page.locator(".pane", { has: page.locator(".pane-header h3", { hasText: title }) });
}

export function row(page: Page, title: string, hasText: string | RegExp): Locator {
  return pane(page, title).locator(".monaco-list-row", { hasText });
}

export async function step(name: string, work: () => Promise<unknown>): Promise<void> {
  await work();
  console.log(`ok  ${name}`);
}

/** Drags an element's left or top edge to this coordinate. */
export async function moveEdge(element: Locator, axis: "x" | "y", to: number): Promise<void> {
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

export function cursorOn(page: Page, line: number): Promise<void> {
  return page.locator(".statusbar", { hasText: `Ln ${line},` }).waitFor();
}

export function pausedAs(page: Page, reason: string): Promise<void> {
  return pane(page, "Call Stack").getByText(reason).waitFor();
}

export async function startDebugging(page: Page): Promise<void> {
  await page.locator(".explorer-folders-view", { hasText: ".vscode" }).waitFor();
  await page.keyboard.press("Control+Shift+D");
  // F5 would be lost if it came before VS Code has read its extensions' manifests.
  await page.locator(".start-debug-action-item", { hasText: "Shadowhart" }).locator(".codicon-debug-start").click();
}

/** Gives the side bar's room to the views that are checked: a row that is out of sight is not in the page. */
export async function arrange(page: Page): Promise<void> {
  await pane(page, "Blame Trail").getByRole("button", { name: "Blame this stop" }).last().waitFor();
  for (const title of ["Watch", "Breakpoints"]) await pane(page, title).locator(".pane-header").click();
  // The panes slide into place.
  await page.locator(".monaco-pane-view.animated").waitFor({ state: "detached" });
  await moveEdge(page.locator(".part.editor"), "x", 480);
  await moveEdge(pane(page, "Call Stack"), "y", 420);
  await moveEdge(pane(page, "Shadow Stack"), "y", 585);
  await moveEdge(pane(page, "Blame Trail"), "y", 740);
  await moveEdge(page.locator(".part.panel"), "y", 500);
}

export function blameStop(page: Page): Promise<void> {
  return pane(page, "Blame Trail").locator(".welcome-view").getByText("Blame this stop").click();
}

export async function blameVariable(page: Page, variable: RegExp): Promise<void> {
  await row(page, "Variables", variable).click({ button: "right" });
  // A menu ignores a click that comes as it opens.
  await page.getByRole("menuitem", { name: "Blame: why is this value here?" }).click({ delay: 200 });
}
