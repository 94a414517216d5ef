import { readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { UserError } from "../../src/spec/user-error.js";
import { assetPath } from "../host/assets.js";

const PREFIX = "example:";
const SUFFIX = ".elf";

/** The absolute path of a program that is named by a path or as `example:NAME`. */
export function resolveProgram(program: string): string {
  if (!program.startsWith(PREFIX)) return resolve(program);
  const folder = assetPath("targets/examples");
  const names = readdirSync(folder)
    .filter((file) => file.endsWith(SUFFIX))
    .map((file) => file.slice(0, -SUFFIX.length));
  const name = program.slice(PREFIX.length);
  if (!names.includes(name)) {
    throw new UserError(`There is no example "${name}". The examples are: ${names.sort().join(", ")}.`);
  }
  return join(folder, name + SUFFIX);
}
