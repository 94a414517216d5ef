import { readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { ElfFile, isElf } from "../../src/loader/elf-file.js";
import { FileBytes } from "../../src/loader/file-bytes.js";
import { UserError } from "../../src/spec/user-error.js";
import { attempt, lazily } from "../../src/symbols/attempt.js";
import { ObjectFile } from "../../src/symbols/object-file.js";
import { filesOfInitrd } from "./initrd.js";

/** Of all shared folders together, nearest to the top first. */
const MOST_FOLDER_ENTRIES = 50_000;
const MOST_FILES = 10_000;

/** Where to look for the files of code that turns up in memory. */
export interface SearchPlaces {
  readonly files?: readonly string[];
  readonly initrd?: Uint8Array;
  readonly folders?: readonly string[];
}

/** Refuses a file that could never name anything. */
export function checkSymbolFile(path: string): void {
  const bytes = new FileBytes(path);
  if (!isElf(bytes)) throw new UserError("this is not an ELF file. Give the program or library as it was linked.");
  // It says what is wrong with a damaged or foreign file.
  new ElfFile(bytes);
  if (!new ObjectFile(path, bytes).elf()) throw new UserError("this is not a linked program or library.");
}

/** The ELF files in those places. Each place is looked into only when a search gets that far. */
export class Search {
  /** Those that the user named. */
  readonly named: readonly ObjectFile[];
  readonly isEmpty: boolean;
  private readonly inInitrd = lazily(
    () => this.places.initrd && filesOfInitrd(this.places.initrd).slice(0, MOST_FILES),
  );
  /** By path and version. */
  private inFolders: Map<string, ObjectFile> | undefined;

  constructor(private readonly places: SearchPlaces) {
    const { files = [], initrd, folders = [] } = places;
    this.named = files.map((path) => ObjectFile.open(resolve(path), path));
    this.isEmpty = files.length === 0 && folders.length === 0 && !initrd;
  }

  *all(): Generator<ObjectFile> {
    yield* this.named;
    yield* this.inInitrd() ?? [];
    yield* (this.inFolders ??= this.readFolders()).values();
  }

  /** People build in a shared folder while the guest runs. Gives the files that are new since the last look. */
  lookAgain(): ObjectFile[] {
    const before = this.inFolders;
    this.inFolders = this.readFolders();
    return [...this.inFolders].flatMap(([key, file]) => (before?.has(key) ? [] : [file]));
  }

  private readFolders(): Map<string, ObjectFile> {
    const files = new Map<string, ObjectFile>();
    for (const path of regularFilesIn(this.places.folders ?? [])) {
      const bytes = attempt(() => new FileBytes(path));
      if (!bytes) continue;
      const key = `${path} ${bytes.version}`;
      const file = this.inFolders?.get(key) ?? new ObjectFile(path, bytes, path);
      if (file.elf() && files.set(key, file).size === MOST_FILES) break;
    }
    return files;
  }
}

/** No link is followed, so the walk cannot leave the folders. Hidden folders, such as `.git`, come last. */
function* regularFilesIn(roots: readonly string[]): Generator<string> {
  const [open, hidden] = [roots.map((root) => resolve(root)), new Array<string>()];
  let count = 0;
  for (let next; (next = open.shift() ?? hidden.shift()) !== undefined;) {
    const folder = next;
    for (const entry of attempt(() => readdirSync(folder, { withFileTypes: true })) ?? []) {
      if (++count > MOST_FOLDER_ENTRIES) return;
      if (entry.isFile()) yield join(folder, entry.name);
      if (entry.isDirectory()) (entry.name.startsWith(".") ? hidden : open).push(join(folder, entry.name));
    }
  }
}
