/** The first process's arguments and environment, from the user's options. */
import { encodeName } from "../../src/host/names.js";
import { UserError } from "../../src/spec/user-error.js";
import type { BoardOptions } from "../board/options.js";

const INHERITED = ["TERM", "LANG", "TZ"];

export function argumentsOf({ program = "", argv0 = program, append = "", args = [] }: BoardOptions): Buffer[] {
  return [argv0, ...splitWords(append), ...args].map(encodeName);
}

export function environmentOf({ env = [], inheritEnv }: BoardOptions): Buffer[] {
  const variables = new Map(Object.entries(process.env).filter(([name]) => inheritEnv || INHERITED.includes(name)));
  for (const setting of env) {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(setting) ?? [];
    if (name === undefined) throw new UserError(`--env: "${setting}" is not NAME=VALUE.`);
    variables.set(name, value);
  }
  return Array.from(variables, ([name, value]) => encodeName(`${name}=${value}`));
}

/** Splits as a shell does, at blanks that no quote or backslash protects. Nothing is expanded. */
function splitWords(text: string): string[] {
  const part = /'([^']*)'|"((?:\\.|[^"\\])*)"|\\(.)|[^\s'"\\]+/gs;
  const word = new RegExp(`(?:${part.source})+`, "gs");
  if (text.replace(word, "").trim() !== "")
    throw new UserError("--append: a quote is not closed, or a backslash ends it.");
  const unquote = (plain: string, single?: string, double?: string, escaped?: string): string =>
    single ?? double?.replace(/\\([$`"\\])/g, "$1") ?? escaped ?? plain;
  return (text.match(word) ?? []).map((found) => found.replace(part, unquote));
}
