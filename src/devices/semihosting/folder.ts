import { realpathSync } from "node:fs";
import { resolve } from "node:path";
import { fail } from "../../host/errno.js";
import { type HostFile, HostFiles, O } from "../../host/host-files.js";
import { guestPathOf, isWithin } from "../../host/names.js";

/** For `fopen`'s r, r+, w, w+, a and a+. */
const OPEN_FLAGS = [
  O.RDONLY,
  O.RDWR,
  O.WRONLY | O.CREAT | O.TRUNC,
  O.RDWR | O.CREAT | O.TRUNC,
  O.WRONLY | O.CREAT,
  O.RDWR | O.CREAT,
];

/** The regular files under one folder, by the names that the host has for them. Relative ones start at the folder. */
export class SemihostingFolder {
  readonly files: HostFiles;
  /** Its real path, and the one that the user wrote, which may lead through a link. */
  private readonly root: { readonly host: string; readonly real: string; readonly given: string } | undefined;
  /** The name that is being looked up. */
  private name = "";

  constructor(
    root: string | undefined,
    private readonly onRefusal: (name: string) => void,
  ) {
    const host = root && realpathSync.native(root);
    this.root = root && host ? { host, real: guestPathOf(host), given: guestPathOf(root) } : undefined;
    this.files = new HostFiles(this.root ? [{ at: this.root.real, source: this.root.host }] : [], () => this.refuse());
  }

  /** `mode` is semihosting's, in which each of the six has a binary twin. */
  open(name: string, mode: number): HostFile {
    const path = this.pathOf(name, true);
    return this.files.isFolder(path) ? fail("EACCES") : this.files.open(path, OPEN_FLAGS[mode >> 1]);
  }

  remove(name: string): void {
    this.files.remove(this.pathOf(name, false));
  }

  rename(from: string, to: string): void {
    this.files.rename(this.pathOf(from, false), this.pathOf(to, false));
  }

  closeAll(): void {
    this.files.closeAll();
  }

  private pathOf(name: string, follow: boolean): string {
    if (name === "" || name.includes("\0")) fail("ENOENT");
    this.name = name;
    const { host, real, given } = this.root ?? this.refuse();
    const written = guestPathOf(resolve(host, name));
    const isAlias = !isWithin(real, written) && isWithin(given, written);
    const path = this.files.resolve(isAlias ? real + written.slice(given.length) : written, follow);
    return path !== real && isWithin(real, path) ? path : this.refuse();
  }

  private refuse(): never {
    this.onRefusal(this.name);
    fail("EACCES");
  }
}
