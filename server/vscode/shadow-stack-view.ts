import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import * as vscode from "vscode";
import { MISMATCH_MARK, SHADOW_STACK_SCOPE } from "../dap/protocol.js";
import { ask, focusedFrame } from "./focus.js";
import { SHOW_ENTRY_COMMAND } from "./names.js";

const ENTRY_ICON = new vscode.ThemeIcon("shield");
const MISMATCH_ICON = new vscode.ThemeIcon("error", new vscode.ThemeColor("errorForeground"));

/** The adapter's Shadow Stack scope as a view of its own, where it is always in sight and one click shows the source. */
export class ShadowStackView implements vscode.TreeDataProvider<Dap.Variable> {
  private readonly changes = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changes.event;

  refresh(): void {
    this.changes.fire();
  }

  /** A deep stack ends in an item that unfolds to the next page. */
  async getChildren(rest?: Dap.Variable): Promise<Dap.Variable[]> {
    const frame = focusedFrame();
    const parent = frame && (rest ?? (await scopeOf(frame)));
    if (!parent) return [];
    const { variablesReference } = parent;
    return (await ask<Dap.VariablesResponse>(frame, "variables", { variablesReference }))?.variables ?? [];
  }

  getTreeItem({ name, value, type, variablesReference, valueLocationReference }: Dap.Variable): vscode.TreeItem {
    if (variablesReference) return new vscode.TreeItem(value, vscode.TreeItemCollapsibleState.Collapsed);
    const [place, mismatch] = value.split(MISMATCH_MARK);
    const show = { command: SHOW_ENTRY_COMMAND, title: "Show the call", arguments: [valueLocationReference] };
    return {
      label: `${name} ${place}`,
      description: mismatch && `but ${mismatch}`,
      tooltip: type,
      iconPath: mismatch ? MISMATCH_ICON : ENTRY_ICON,
      command: valueLocationReference ? show : undefined,
    };
  }
}

async function scopeOf(frame: vscode.DebugStackFrame): Promise<Dap.Scope | undefined> {
  const body = await ask<Dap.ScopesResponse>(frame, "scopes", { frameId: frame.frameId });
  return body?.scopes.find(({ name }) => name === SHADOW_STACK_SCOPE);
}

/** Selects the line of the call that an entry returns to. */
export async function showEntry(locationReference: number): Promise<void> {
  const frame = focusedFrame();
  const location = frame && (await ask<Dap.LocationsResponse>(frame, "locations", { locationReference }));
  if (!location?.source.path) return;
  const document = await vscode.workspace.openTextDocument(location.source.path);
  // The file may have been cut short since the program was built.
  const { range } = document.lineAt(Math.min(Math.max(location.line, 1), document.lineCount) - 1);
  await vscode.window.showTextDocument(document, { selection: range });
}
