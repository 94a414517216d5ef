/**
 * A guest's file names are bytes, and need not be UTF-8. Here they are strings, in which a byte that is not text stands
 * as a lone surrogate, U+DC80 to U+DCFF, so that every name comes back as it was.
 */
import { isUtf8 } from "node:buffer";
import { resolve, sep } from "node:path";

const ESCAPE = 0xdc00;
const ESCAPED = /([\udc80-\udcff])/u;

export function decodeName(bytes: Uint8Array): string {
  if (isUtf8(bytes)) return Buffer.from(bytes).toString();
  return Array.from(bytes, (byte) => String.fromCharCode(byte < 0x80 ? byte : ESCAPE + byte)).join("");
}

export function encodeName(name: string): Buffer {
  const parts = name.split(ESCAPED);
  return Buffer.concat(parts.map((part, i) => (i % 2 ? Buffer.of(part.charCodeAt(0) - ESCAPE) : Buffer.from(part))));
}

/** A host's path, made absolute and written as a guest would. On Windows, `C:\work` becomes `/C:/work`. */
export function guestPathOf(hostPath: string): string {
  return `/${namesIn(resolve(hostPath).replaceAll(sep, "/")).join("/")}`;
}

export function namesIn(path: string): string[] {
  return path.split("/").filter((name) => name !== "");
}

/** Whether `path` is `folder` or lies in it. Both are absolute, and free of dots. */
export function isWithin(folder: string, path: string): boolean {
  return folder === "/" || path === folder || path.startsWith(`${folder}/`);
}
