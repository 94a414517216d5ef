import { resolve } from "node:path";
import { checkFolder, concerning } from "./files.js";
import type { BoardOptions } from "./options.js";

const READ_ONLY = ",read-only";

export interface Share {
  /** Absolute. */
  readonly path: string;
  readonly readOnly: boolean;
}

/** The folders that `--share` names. */
export function sharesOf({ share = [] }: BoardOptions): Share[] {
  return share.map((text) => {
    const readOnly = text.endsWith(READ_ONLY);
    const path = readOnly ? text.slice(0, -READ_ONLY.length) : text;
    concerning(`--share ${path}`, () => checkFolder(path));
    return { path: resolve(path), readOnly };
  });
}
