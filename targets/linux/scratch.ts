/** Folders on the host that last as long as a program does, or else as long as the command. */
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { concerning } from "../board/files.js";

const folders = new Set<string>();

function removeAll(): void {
  folders.forEach(removeScratch);
}

export function makeScratch(): string {
  const folder = concerning(tmpdir(), () => fs.mkdtempSync(join(fs.realpathSync.native(tmpdir()), "shadowhart-")));
  if (folders.size === 0) process.once("exit", removeAll);
  folders.add(folder);
  return folder;
}

export function removeScratch(folder: string): void {
  folders.delete(folder);
  if (folders.size === 0) process.off("exit", removeAll);
  // If it lies in a share, the program may have put a link in its place, or on the way to it.
  if (fs.existsSync(folder) && fs.realpathSync.native(folder) === folder) removeTree(folder);
}

/** The program may have taken its own rights to a folder away. */
function removeTree(path: string | Buffer): void {
  try {
    fs.chmodSync(path, 0o700);
    for (const name of fs.readdirSync(path, "buffer")) {
      const entry = Buffer.concat([Buffer.from(path), Buffer.from("/"), name]);
      if (fs.lstatSync(entry).isDirectory()) removeTree(entry);
      else fs.unlinkSync(entry);
    }
    fs.rmdirSync(path);
  } catch {
    // What cannot be removed stays in the host's folder for temporary files.
  }
}
