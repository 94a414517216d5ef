import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import * as vscode from "vscode";

/**
 * Keeps the report in sight on a busy machine or a slow link.
 *
 * If the top frame takes more than 50 ms to arrive, the Call Stack view fetches it again. The focus then stays on the
 * first copy, and VS Code shows no exception box until the second gets it.
 */
export function keepExceptionBox(session: vscode.DebugSession): vscode.DebugAdapterTracker {
  let exceptionThread: number | undefined;
  let topFrameRequests: number[] = [];

  const refocus = async (): Promise<void> => {
    // Responses are taken in order, so after this one the view has its frames.
    await session.customRequest("threads");
    if (exceptionThread) await vscode.commands.executeCommand("workbench.action.debug.callStackTop");
  };

  return {
    onWillReceiveMessage({ command, seq, arguments: args }: Dap.Request) {
      if (command === "stackTrace" && args.threadId === exceptionThread && !args.startFrame) topFrameRequests.push(seq);
    },
    onDidSendMessage({ event, body, request_seq }: Partial<Dap.Event & Dap.Response>) {
      if (event === "stopped" || event === "continued") {
        exceptionThread = body.reason === "exception" ? body.threadId : undefined;
        topFrameRequests = [];
      }
      // It fails only if the session has ended.
      if (request_seq !== undefined && request_seq === topFrameRequests[1]) refocus().catch(() => undefined);
    },
  };
}
