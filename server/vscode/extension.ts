import * as vscode from "vscode";
import { BLAME, BLAMED, type BlameResult, GO_TO_STEP, GO_TO_STORE } from "../dap/protocol.js";
import { keepExceptionBox } from "./exception-box.js";
import { focusedFrame, isAtViolation } from "./focus.js";
import {
  AT_VIOLATION,
  BLAME_COMMAND,
  BLAME_VARIABLE_COMMAND,
  DEBUG_TYPE,
  GO_TO_STEP_COMMAND,
  GO_TO_STORE_COMMAND,
  SHADOW_STACK_VIEW,
  SHOW_ENTRY_COMMAND,
  TRAIL_VIEW,
} from "./names.js";
import { ShadowStackView, showEntry } from "./shadow-stack-view.js";
import { TrailView } from "./trail-view.js";

export function activate({ subscriptions }: vscode.ExtensionContext): void {
  const view = new ShadowStackView();
  let hasShownViews = false;
  const refresh = async (): Promise<void> => {
    const frame = focusedFrame();
    const atViolation = frame !== undefined && (await isAtViolation(frame));
    if (frame !== focusedFrame()) return;
    view.refresh(atViolation);
    await vscode.commands.executeCommand("setContext", AT_VIOLATION, atViolation);
    if (atViolation && !hasShownViews) {
      hasShownViews = true;
      for (const id of [SHADOW_STACK_VIEW, TRAIL_VIEW]) await unfold(id);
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
    ...offerTrail(),
  );
}

/** VS Code folds an extension's view away at first. */
async function unfold(view: string): Promise<void> {
  await vscode.commands.executeCommand(`${view}.focus`, { preserveFocus: true });
}

function offerTrail(): vscode.Disposable[] {
  const view = new TrailView();
  const follow: vscode.DebugAdapterTracker = {
    onWillStartSession: () => view.show(undefined),
    onWillReceiveMessage: ({ command }: { command?: string }) => command === "restart" && view.show(undefined),
    onDidSendMessage({ event, body }: { event?: string; body: BlameResult }) {
      if (event !== BLAMED) return;
      view.show(body);
      void unfold(TRAIL_VIEW);
    },
  };
  return [
    vscode.window.registerTreeDataProvider(TRAIL_VIEW, view),
    vscode.debug.registerDebugAdapterTrackerFactory(DEBUG_TYPE, { createDebugAdapterTracker: () => follow }),
    vscode.commands.registerCommand(BLAME_COMMAND, () => search(BLAME)),
    vscode.commands.registerCommand(BLAME_VARIABLE_COMMAND, blameVariable),
    vscode.commands.registerCommand(GO_TO_STEP_COMMAND, (step: object) => search(GO_TO_STEP, step)),
  ];
}

/** Relative paths start from the workspace. With no launch.json there is no request, and null has VS Code make one. */
function resolveDebugConfiguration(
  folder: vscode.WorkspaceFolder | undefined,
  configuration: vscode.DebugConfiguration,
): vscode.DebugConfiguration | null {
  return configuration.request ? { cwd: folder?.uri.fsPath, ...configuration } : null;
}

/** Makes a request that travels through history. VS Code shows a refusal itself. */
async function search(request: string, args: object = {}): Promise<BlameResult | undefined> {
  const session = vscode.debug.activeDebugSession;
  if (session?.type !== DEBUG_TYPE) return void vscode.window.showErrorMessage("There is no Shadowhart session.");
  const progress = {
    location: vscode.ProgressLocation.Notification,
    title: "Searching the machine's history",
    cancellable: true,
  };
  return vscode.window
    .withProgress<BlameResult>(progress, (_progress, token) => {
      token.onCancellationRequested(() => session.customRequest("pause", { threadId: 1 }));
      return session.customRequest(request, args);
    })
    .then(undefined, () => undefined);
}

/** From a variable's menu, or else from the palette. */
async function blameVariable(chosen?: { variable?: { name: string; evaluateName?: string } }): Promise<void> {
  const { name, evaluateName = name } = chosen?.variable ?? {};
  const expression =
    evaluateName ?? (await vscode.window.showInputBox({ prompt: "A variable, another lvalue, or a $register" }));
  if (expression) await search(BLAME, { expression, frameId: focusedFrame()?.frameId });
}

async function goToStore(): Promise<void> {
  const result = await search(GO_TO_STORE);
  if (result?.moved === false) {
    void vscode.window.showInformationMessage(`${result.text.split("\n")[0]}. The Debug Console has the details.`);
  }
}
