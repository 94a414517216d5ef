import * as vscode from "vscode";
import type { BlameResult, TrailPlace, TrailStep } from "../dap/protocol.js";
import { GO_TO_STEP_COMMAND } from "./names.js";

const SUMMARY_ICON = new vscode.ThemeIcon("search");
const STEP_ICON = new vscode.ThemeIcon("history");

/** The latest blame: its summary, and each step by which the value came. A click moves the machine to that step. */
export class TrailView implements vscode.TreeDataProvider<vscode.TreeItem> {
  private readonly changes = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changes.event;
  private rows: vscode.TreeItem[] = [];

  show(blame: BlameResult | undefined): void {
    this.rows = blame
      ? [{ label: blame.summary, tooltip: blame.text, iconPath: SUMMARY_ICON }, ...blame.trail.map(rowOf)]
      : [];
    this.changes.fire();
  }

  getChildren(): vscode.TreeItem[] {
    return this.rows;
  }

  getTreeItem(row: vscode.TreeItem): vscode.TreeItem {
    return row;
  }
}

function describe({ name, source, line }: TrailPlace): string {
  return source ? `${name} at ${source.name}:${line}` : name;
}

function rowOf({ index, step, hart, text, caller, ...place }: TrailStep): vscode.TreeItem {
  const label = `${index}. ${describe(place)}${caller ? `, from ${describe(caller)}` : ""}`;
  return {
    label,
    description: text,
    tooltip: `${label}: ${text}`,
    iconPath: STEP_ICON,
    command: { command: GO_TO_STEP_COMMAND, title: "Go to this step", arguments: [{ step, hart }] },
  };
}
