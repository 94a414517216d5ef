/** The adapter counts lines and columns from 1, and names files by their paths. An editor may ask for other ways. */
import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import { isAbsolute } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

type Editor = Pick<Dap.InitializeRequestArguments, "linesStartAt1" | "columnsStartAt1" | "pathFormat">;

/** These carry a user's own keys. */
const CONFIGURING = ["launch", "attach", "restart"];

export function fromEditor<Request extends Dap.Request>(editor: Editor, request: Request): Request {
  if (CONFIGURING.includes(request.command)) return request;
  return convert(request, editor, 1, (uri) => (uri.startsWith("file:") ? fileURLToPath(uri) : uri));
}

export function toEditor<Message>(editor: Editor, message: Message): Message {
  return convert(message, editor, -1, (path) => (isAbsolute(path) ? pathToFileURL(path).href : path));
}

function convert<Message>(
  message: Message,
  editor: Editor,
  shift: number,
  convertPath: (path: string) => string,
): Message {
  const { linesStartAt1 = true, columnsStartAt1 = true, pathFormat } = editor;
  if (linesStartAt1 && columnsStartAt1 && pathFormat !== "uri") return message;
  return JSON.parse(JSON.stringify(message), (key, value: unknown) => {
    if (key === "path" && pathFormat === "uri" && typeof value === "string") return convertPath(value);
    const isShifted = /^(line|endLine)$/.test(key)
      ? !linesStartAt1
      : /^(column|endColumn)$/.test(key) && !columnsStartAt1;
    // A frame with no source is at line 0 and column 0, however they count.
    return isShifted && typeof value === "number" ? Math.max(value + shift, 0) : value;
  }) as Message;
}
