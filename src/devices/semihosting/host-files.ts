import * as fs from "node:fs";
import { constants } from "node:os";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";

const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_TRUNC, O_APPEND, O_NOFOLLOW, O_NONBLOCK } = fs.constants;

/** For `fopen`'s r, r+, w, w+, a and a+. */
const OPEN_FLAGS = [
  O_RDONLY,
  O_RDWR,
  O_WRONLY | O_CREAT | O_TRUNC,
  O_RDWR | O_CREAT | O_TRUNC,
  O_WRONLY | O_CREAT | O_APPEND,
  O_RDWR | O_CREAT | O_APPEND,
];
const MAX_DESCRIPTORS = 256;

/** An operation that fails, as the guest learns of it. */
export class Failure {
  constructor(readonly code: string) {}

  get errno(): number {
    return (constants.errno as Record<string, number | undefined>)[this.code] ?? constants.errno.EIO;
  }
}

/** Plain data, so that a checkpoint can hold it. */
export interface HostFile {
  readonly id: number;
  readonly name: string;
  readonly flags: number;
}

/** The regular files under one folder. Every method throws what it runs into. */
export class HostFiles {
  private readonly root: string | undefined;
  /** The root as the user wrote it, which may lead through a link. */
  private readonly givenRoot: string | undefined;
  private readonly descriptors = new Map<number, number>();
  private opened = 0;

  constructor(
    root: string | undefined,
    private readonly onRefusal: (name: string) => void,
  ) {
    this.root = root && fs.realpathSync(root);
    this.givenRoot = root && resolve(root);
  }

  /** `mode` is semihosting's, in which each of the six has a binary twin. */
  open(name: string, mode: number): HostFile {
    const file = { id: this.opened++, name, flags: OPEN_FLAGS[mode >> 1] };
    this.descriptor(file, file.flags);
    return file;
  }

  close(id: number): void {
    const descriptor = this.descriptors.get(id);
    this.descriptors.delete(id);
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }

  closeAll(): void {
    for (const id of this.descriptors.keys()) this.close(id);
  }

  read(file: HostFile, position: number, length: number): Uint8Array {
    const bytes = new Uint8Array(Math.max(Math.min(length, this.length(file) - position), 0));
    return bytes.subarray(0, fs.readSync(this.descriptor(file), bytes, 0, bytes.length, position));
  }

  /** Gives the new position. */
  write(file: HostFile, position: number, bytes: Uint8Array): number {
    const start = file.flags & O_APPEND ? this.length(file) : position;
    for (let done = 0; done < bytes.length;) {
      done += fs.writeSync(this.descriptor(file), bytes, done, bytes.length - done, start + done);
    }
    return start + bytes.length;
  }

  length(file: HostFile): number {
    return fs.fstatSync(this.descriptor(file)).size;
  }

  remove(name: string): void {
    fs.unlinkSync(this.entryOf(name));
  }

  rename(from: string, to: string): void {
    fs.renameSync(this.entryOf(from), this.entryOf(to));
  }

  /** A guest that was taken back in time may use a file that it has closed since. That is opened again, as it is. */
  private descriptor(file: HostFile, flags = file.flags & ~(O_CREAT | O_TRUNC)): number {
    const known = this.descriptors.get(file.id);
    if (known !== undefined) return known;
    const entry = this.entryOf(file.name);
    const path = fs.existsSync(entry) ? this.confine(fs.realpathSync(entry), file.name) : entry;
    if (fs.statSync(path, { throwIfNoEntry: false })?.isFile() === false) throw new Failure("EACCES");
    // A link that is still here leads to no file, and creating that file could leave the folder.
    const descriptor = fs.openSync(path, flags | O_NOFOLLOW | O_NONBLOCK);
    const [oldest] = this.descriptors.keys();
    if (this.descriptors.size >= MAX_DESCRIPTORS) this.close(oldest);
    this.descriptors.set(file.id, descriptor);
    return descriptor;
  }

  /** The path of a name, with every link resolved but the name itself. */
  private entryOf(name: string): string {
    if (name === "" || name.includes("\0")) throw new Failure("ENOENT");
    const path = resolve(this.root ?? "", name);
    if (!isInside(this.givenRoot, path)) this.confine(path, name);
    return this.confine(join(fs.realpathSync(dirname(path)), basename(path)), name);
  }

  private confine(path: string, name: string): string {
    if (isInside(this.root, path)) return path;
    this.onRefusal(name);
    throw new Failure("EACCES");
  }
}

function isInside(folder: string | undefined, path: string): boolean {
  const rest = folder === undefined ? "" : relative(folder, path);
  return rest !== "" && rest.split(sep)[0] !== ".." && !isAbsolute(rest);
}
