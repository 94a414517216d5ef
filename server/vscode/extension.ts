import * as vscode from "vscode";
import { GO_TO_STORE, type GoToStoreResult } from "../dap/protocol.js";
import { keepExceptionBox } from "./exception-box.js";
import { focusedFrame, isAtViolation } from "./focus.js";
import { AT_VIOLATION, DEBUG_TYPE, GO_TO_STORE_COMMAND, SHADOW_STACK_VIEW, SHOW_ENTRY_COMMAND } from "./names.js";
import { ShadowStackView, showEntry } from "./shadow-stack-view.js";

export function activate({ subscriptions }: vscode.ExtensionContext): void {
  const view = new ShadowStackView();
  let hasShownView = false;
  const refresh = async (): Promise<void> => {
    const frame = focusedFrame();
    const atViolation = frame !== undefined && (await isAtViolation(frame));
    if (frame !== focusedFrame()) return;
    view.refresh(atViolation);
    await vscode.commands.executeCommand("setContext", AT_VIOLATION, atViolation);
    // VS Code folds an extension's view away at first.
    if (atViolation && !hasShownView) {
      hasShownView = true;
      await vscode.commands.executeCommand(`${SHADOW_STACK_VIEW}.focus`, { preserveFocus: true });
    }
  };
  const refreshOnChange: vscode.DebugAdapterTracker = {
    onDidSendMessage: ({ event }: { event?: string }) => event === "invalidated" && refresh(),
  };
  subscriptions.push(
    vscode.debug.registerDebugConfigurationProvider(DEBUG_TYPE, { resolveDebugConfiguration }),
    vscode.debug.registerDebugAdapterTrackerFactory(DEBUG_TYPE, { createDebugAdapterTracker: keepExceptionBox }),
    vscode.debug.registerDebugAdapterTrackerFactory(DEBUG_TYPE, { createDebugAdapterTracker: () => refreshOnChange }),
    vscode.debug.onDidChangeActiveStackItem(refresh),
    vscode.window.registerTreeDataProvider(SHADOW_STACK_VIEW, view),
    vscode.commands.registerCommand(SHOW_ENTRY_COMMAND, showEntry),
    vscode.commands.registerCommand(GO_TO_STORE_COMMAND, goToStore),
  );
}

/** Relative paths start from the workspace. With no launch.json there is no request, and null has VS Code make one. */
function resolveDebugConfiguration(
  folder: vscode.WorkspaceFolder | undefined,
  configuration: vscode.DebugConfiguration,
): vscode.DebugConfiguration | null {
  return configuration.request ? { cwd: folder?.uri.fsPath, ...configuration } : null;
}

async function goToStore(): Promise<void> {
  const session = vscode.debug.activeDebugSession;
  if (session?.type !== DEBUG_TYPE) {
    void vscode.window.showErrorMessage("There is no Shadowhart session.");
    return;
  }
  const progress = { location: vscode.ProgressLocation.Window, title: "Searching the machine's history" };
  // VS Code shows a refusal itself.
  const result = await vscode.window
    .withProgress<GoToStoreResult>(progress, () => session.customRequest(GO_TO_STORE))
    .then(undefined, () => undefined);
  if (result?.moved === false) {
    void vscode.window.showInformationMessage(`${result.text.split("\n")[0]}. The Debug Console has the details.`);
  }
}
