import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import * as vscode from "vscode";
import { VIOLATION_KINDS } from "../../src/spec/violation.js";
import { DEBUG_TYPE } from "./names.js";

/** The frame that is selected in the Call Stack view, if it is a stopped Shadowhart hart's. */
export function focusedFrame(): vscode.DebugStackFrame | undefined {
  const item = vscode.debug.activeStackItem;
  return item instanceof vscode.DebugStackFrame && item.session.type === DEBUG_TYPE ? item : undefined;
}

/** Gives the body of the adapter's response. Undefined is a refusal, as when the machine has moved on meanwhile. */
export async function ask<Response extends Dap.Response>(
  { session }: vscode.DebugStackFrame,
  request: string,
  args: object,
): Promise<Response["body"] | undefined> {
  return session.customRequest(request, args).then(undefined, () => undefined);
}

export async function isAtViolation(frame: vscode.DebugStackFrame): Promise<boolean> {
  const info = await ask<Dap.ExceptionInfoResponse>(frame, "exceptionInfo", { threadId: frame.threadId });
  return VIOLATION_KINDS.some((kind) => kind === info?.exceptionId);
}
