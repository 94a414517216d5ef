import { readFileSync, statSync } from "node:fs";
import { getSystemErrorMap } from "node:util";
import { UserError } from "../../src/spec/user-error.js";
import { MAX_MEMORY } from "./memory-map.js";
import { formatSize } from "./size.js";

/** Runs `work`, and puts `name` before what it has to say against the user's file. */
export function concerning<Result>(name: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (error instanceof UserError) throw new UserError(`${name}: ${error.message}`);
    const { errno, code } = error as NodeJS.ErrnoException;
    if (code === "ERR_INVALID_ARG_VALUE") throw new UserError(`${name}: that is no file name.`);
    const [, description] = getSystemErrorMap().get(errno ?? 0) ?? [];
    throw description ? new UserError(`${name}: ${description}.`) : error;
  }
}

/** A pipe or a device might never end, and could not be read again for a restart. */
export function readWholeFile(path: string, read: (path: string) => Buffer = readFileSync): Buffer {
  const stats = statSync(path);
  if (stats.isDirectory()) throw new UserError("this is a folder, not a file.");
  if (!stats.isFile()) throw new UserError("this is not a regular file. Save its contents to one first.");
  if (stats.size >= MAX_MEMORY) throw new UserError(`the file must be smaller than ${formatSize(MAX_MEMORY)}.`);
  if (stats.size === 0) throw new UserError("the file is empty. Build or copy it again.");
  return read(path);
}

export function checkFolder(path: string): void {
  if (!statSync(path).isDirectory()) throw new UserError("this is not a folder.");
}
