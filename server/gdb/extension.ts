import { assetPath } from "../../targets/host/assets.js";

/** The file to `source` in GDB. */
export function extensionPath(): string {
  return assetPath("server/gdb/shadowhart.py");
}
