import { extensionPath } from "../../../server/gdb/extension.js";
import { debug, type Gdb } from "../../support/gdb.js";

export async function debugWithExtension(...args: Parameters<typeof debug>) {
  const session = await debug(...args);
  await session.gdb.run(`source ${extensionPath()}`);
  return session;
}

export function functionsIn(listing: string) {
  return Array.from(listing.matchAll(/^#\d+ +(?:0x\w+ in )?(\S+)/gm), ([, name]) => name);
}

export async function backtrace(gdb: Gdb) {
  return functionsIn(await gdb.run("bt"));
}
