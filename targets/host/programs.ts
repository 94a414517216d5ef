import { readdirSync } from "node:fs";
import { delimiter, join } from "node:path";

/** The files in PATH's folders whose names match, in PATH's order. */
export function programsOnPath(name: RegExp): string[] {
  return (process.env.PATH ?? "").split(delimiter).flatMap((folder) =>
    filesIn(folder)
      .filter((file) => name.test(file.replace(/\.exe$/, "")))
      .map((file) => join(folder, file)),
  );
}

function filesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}
