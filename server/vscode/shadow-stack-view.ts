import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import * as vscode from "vscode";
import { MISMATCH_MARK, PLAIN_LOCATIONS, SHADOW_STACK_SCOPE } from "../dap/protocol.js";
import { ask, focusedFrame } from "./focus.js";
import { GO_TO_STORE_COMMAND, GO_TO_STORE_TITLE, SHOW_ENTRY_COMMAND } from "./names.js";

const ENTRY_ICON = new vscode.ThemeIcon("shield");
const MISMATCH_ICON = new vscode.ThemeIcon("error", new vscode.ThemeColor("errorForeground"));

const GO_TO_STORE_ROW: Row = {
  label: GO_TO_STORE_TITLE,
  iconPath: new vscode.ThemeIcon("history", new vscode.ThemeColor("textLink.foreground")),
  command: { command: GO_TO_STORE_COMMAND, title: GO_TO_STORE_TITLE },
};

interface Row extends vscode.TreeItem {
  /** A deep stack ends in a row that unfolds to the next page. */
  readonly variablesReference?: number;
}

/** The adapter's Shadow Stack scope as a view of its own, where it is always in sight and one click shows the source. */
export class ShadowStackView implements vscode.TreeDataProvider<Row> {
  private readonly changes = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changes.event;
  private atViolation = false;

  refresh(atViolation: boolean): void {
    this.atViolation = atViolation;
    this.changes.fire();
  }

  async getChildren(parent?: Row): Promise<Row[]> {
    const frame = focusedFrame();
    const variablesReference = frame && (parent ?? (await scopeOf(frame)))?.variablesReference;
    if (!variablesReference) return [];
    const page = await ask<Dap.VariablesResponse>(frame, "variables", { variablesReference });
    const rows = page?.variables.map(rowOf) ?? [];
    return this.atViolation && !parent ? [GO_TO_STORE_ROW, ...rows] : rows;
  }

  getTreeItem(row: Row): Row {
    return row;
  }
}

function rowOf({ name, value, type, variablesReference, valueLocationReference }: Dap.Variable): Row {
  if (variablesReference) {
    return { label: value, collapsibleState: vscode.TreeItemCollapsibleState.Collapsed, variablesReference };
  }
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

async function scopeOf(frame: vscode.DebugStackFrame): Promise<Dap.Scope | undefined> {
  const body = await ask<Dap.ScopesResponse>(frame, "scopes", { frameId: frame.frameId });
  return body?.scopes.find(({ name }) => name === SHADOW_STACK_SCOPE);
}

/** Selects the line of the call that an entry returns to. */
export async function showEntry(locationReference: number): Promise<void> {
  const frame = focusedFrame();
  const location = frame && (await ask<Dap.LocationsResponse>(frame, PLAIN_LOCATIONS, { locationReference }));
  if (!location?.source.path) return;
  const document = await vscode.workspace.openTextDocument(location.source.path);
  // The file may have been cut short since the program was built.
  const { range } = document.lineAt(Math.min(Math.max(location.line, 1), document.lineCount) - 1);
  await vscode.window.showTextDocument(document, { selection: range });
}
