import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, openSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { chromium, type Page } from "playwright-core";
import { assetPath } from "../../targets/host/assets.js";

const CODE_SERVER = assetPath("build/code-server/node_modules/code-server/out/node/entry.js");
const CHROMIUM = process.env.CHROMIUM ?? "/usr/bin/chromium";
const PATIENCE_MS = 90_000;

const SETTINGS = {
  "telemetry.telemetryLevel": "off",
  "workbench.colorTheme": "Default Dark Modern",
  "workbench.startupEditor": "none",
  "debug.console.fontSize": 12,
  "git.enabled": false,
  "remote.autoForwardPorts": false,
  "editor.minimap.enabled": false,
  "editor.stickyScroll.enabled": false,
  "debug.toolBarLocation": "commandCenter",
  // They would spell out the temporary folder.
  "breadcrumbs.enabled": false,
  "window.title": "${rootName}",
};

function writeJson(path: string, value: object): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, JSON.stringify(value, null, 2));
}

/** Opens a fresh VS Code that has the extension and one launch configuration. Nothing of it outlasts `use`. */
export async function withVsCode(
  vsix: string,
  configuration: object,
  use: (page: Page, workspace: string) => Promise<void>,
): Promise<void> {
  const home = mkdtempSync(join(tmpdir(), "shadowhart-e2e-"));
  const workspace = join(home, "demo");
  writeJson(join(home, "code-server/User/settings.json"), SETTINGS);
  writeJson(join(workspace, ".vscode/launch.json"), { version: "0.2.0", configurations: [configuration] });

  // With no gallery, telemetry or update check, it talks to nobody. VSCODE_CLI saves it starting a login shell.
  const env = { ...process.env, XDG_DATA_HOME: home, XDG_CONFIG_HOME: home, EXTENSIONS_GALLERY: "{}", VSCODE_CLI: "1" };
  const flags = ["--disable-telemetry", "--disable-update-check", "--disable-workspace-trust", "--disable-proxy"];
  // It complains at length of each native module that is not built.
  const log = openSync(assetPath("build/e2e.log"), "w");
  execFileSync(process.execPath, [CODE_SERVER, "--install-extension", vsix], { env, stdio: ["ignore", log, log] });
  const server = spawn(process.execPath, [CODE_SERVER, "--auth=none", "--bind-addr=127.0.0.1:0", ...flags], {
    env,
    stdio: ["ignore", "pipe", log],
    // A process group, so that its helpers end with it.
    detached: true,
  });
  const exited = once(server, "exit");
  const stop = (): void => void (server.pid && server.exitCode === null && process.kill(-server.pid, "SIGKILL"));
  process.once("exit", stop);
  try {
    await browse(`${await addressIn(server.stdout as Readable)}?folder=${encodeURIComponent(workspace)}`, (page) =>
      use(page, workspace),
    );
  } finally {
    process.off("exit", stop);
    stop();
    await exited;
    rmSync(home, { recursive: true, maxRetries: 5 });
  }
}

function addressIn(log: Readable): Promise<string> {
  return new Promise((resolve, reject) => {
    createInterface(log)
      .on("line", (line) => /HTTP server listening on (\S+)/.exec(line)?.slice(1).forEach(resolve))
      .on("close", () => reject(new Error("code-server has ended without listening. See build/e2e.log.")));
  });
}

/** Rejects when VS Code shows an error. */
async function firstError(page: Page): Promise<never> {
  const notification = page.locator(".notification-list-item", { has: page.locator(".codicon-error") }).first();
  throw new Error(`VS Code says: ${await notification.textContent({ timeout: 0 })}`);
}

async function browse(url: string, use: (page: Page) => Promise<void>): Promise<void> {
  const browser = await chromium.launch({ executablePath: CHROMIUM });
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, deviceScaleFactor: 1.5 });
  page.setDefaultTimeout(PATIENCE_MS);
  try {
    await page.goto(url);
    await Promise.race([use(page), firstError(page)]);
  } catch (error) {
    await page.screenshot({ path: assetPath("build/e2e-failure.png") });
    console.error("The window at the failure is in build/e2e-failure.png.");
    throw error;
  } finally {
    await browser.close();
  }
}
