import * as fs from "node:fs";
import { posix } from "node:path";
import { fail } from "./errno.js";
import { type Location, type Mount, Mounts, targetOf } from "./mounts.js";
import { decodeName, encodeName, isWithin } from "./names.js";
import { type FileStatus, S, statusOf, typeOf } from "./status.js";

/** Linux's flags for `open`. Any others are ignored. */
export const O = {
  RDONLY: 0o0,
  WRONLY: 0o1,
  RDWR: 0o2,
  ACCMODE: 0o3,
  CREAT: 0o100,
  EXCL: 0o200,
  TRUNC: 0o1000,
  DIRECTORY: 0o200000,
  NOFOLLOW: 0o400000,
} as const;

/** A guest may have more files open: the host's descriptors are closed and opened again as needed. */
const MAX_DESCRIPTORS = 768;

/** No guest makes a set-user-ID or set-group-ID file on the host. */
const PERMISSIONS = 0o1777;

/** An open file or folder. It is plain data, so that a checkpoint can hold it. */
export interface HostFile {
  readonly id: number;
  /** Where it was when it was opened, with no dots or links. */
  readonly path: string;
  /** `O.RDONLY`, `O.WRONLY` or `O.RDWR`. */
  readonly access: number;
  readonly isFolder: boolean;
}

export interface FolderEntry {
  readonly name: string;
  readonly ino: bigint;
  /** One of `S`. */
  readonly type: number;
}

/** What is left out stays as it is. Times are nanoseconds since 1970. */
export interface Attributes {
  readonly mode?: number;
  readonly size?: number;
  readonly atime?: bigint | "now";
  readonly mtime?: bigint | "now";
}

interface Opened {
  /** It follows the guest's renames. */
  path: string;
  descriptor?: number;
}

/**
 * The host's files, as far as some mounts show them. Paths are absolute, in the guest's tree. Every method is a host
 * effect, to be called within `askHost`: it answers with plain data, or throws what it runs into. Only regular files
 * and folders can be opened, so no call waits for ever.
 */
export class HostFiles {
  private readonly mounts: Mounts;
  private readonly opened = new Map<number, Opened>();
  /** Those that hold a descriptor, the oldest first. */
  private readonly holders = new Set<Opened>();
  private nextId = 0;

  /** `onRefusal` hears of each path outside the mounts. That fails with EACCES, unless it throws something else. */
  constructor(mounts: readonly Mount[], onRefusal: (path: string) => void = () => undefined) {
    this.mounts = new Mounts(mounts, onRefusal);
  }

  /** The path with no dots and no links. Its last name need not exist. */
  resolve(path: string, follow = true): string {
    return this.mounts.walk(path, follow).path;
  }

  status(file: string | HostFile, follow = true): FileStatus {
    if (typeof file === "string") return this.mounts.walk(file, follow).status ?? fail("ENOENT");
    if (file.isFolder) return this.status(this.pathOf(file));
    return statusOf(fs.fstatSync(this.descriptor(file), { bigint: true }));
  }

  isFolder(path: string): boolean {
    const { status } = this.mounts.walk(path, true);
    return status !== undefined && typeOf(status) === S.IFDIR;
  }

  /** As `access`, whose `mode` has 4 for reading, 2 for writing and 1 for executing. */
  checkAccess(path: string, mode: number): void {
    const location = this.existing(path, true);
    if (mode & 2) writable(location);
    if (location.host) fs.accessSync(location.host.path, mode);
  }

  /** Sorted by name, without `.` and `..`. */
  list(path: string): FolderEntry[] {
    const folder = this.existing(path, true);
    const names = folder.host ? fs.readdirSync(folder.host.path, "buffer").map(decodeName) : [];
    return [...new Set([...names, ...this.mounts.namesBelow(folder.path)])].sort().flatMap((name) => {
      const { status } = this.mounts.locate(posix.join(folder.path, name));
      return status ? [{ name, ino: status.ino, type: typeOf(status) }] : [];
    });
  }

  readLink(path: string): string {
    return targetOf(this.existing(path, false).host?.path ?? fail("EINVAL"));
  }

  /** The file system that holds a path. */
  space(path: string): Record<"bsize" | "blocks" | "bfree" | "bavail" | "files" | "ffree", number> {
    const { host } = this.existing(path, true);
    if (!host) return { bsize: 4096, blocks: 0, bfree: 0, bavail: 0, files: 0, ffree: 0 };
    const { bsize, blocks, bfree, bavail, files, ffree } = fs.statfsSync(host.path);
    return { bsize, blocks, bfree, bavail, files, ffree };
  }

  /** A new file gets exactly `mode`: the host's umask does not apply, unless `mode` is left out. */
  open(path: string, flags: number, mode?: number): HostFile {
    const exclusive = (flags & O.CREAT) !== 0 && (flags & O.EXCL) !== 0;
    const location = this.mounts.walk(path, !exclusive && !(flags & O.NOFOLLOW));
    const { status } = location;
    if (status && exclusive) fail("EEXIST");
    const isFolder = status !== undefined && typeOf(status) === S.IFDIR;
    if (flags & O.DIRECTORY && !isFolder) fail(status ? "ENOTDIR" : "ENOENT");
    if (isFolder && flags & (O.ACCMODE | O.CREAT | O.TRUNC)) fail("EISDIR");
    const opened: Opened = { path: location.path };
    if (!isFolder) this.hold(opened, openDescriptor(location, flags, mode));
    this.opened.set(this.nextId, opened);
    return { id: this.nextId++, path: location.path, access: flags & O.ACCMODE, isFolder };
  }

  /** Where an open file is now, as far as the guest's own renames tell. */
  pathOf(file: HostFile): string {
    return (this.opened.get(file.id) ?? file).path;
  }

  close({ id }: HostFile): void {
    const opened = this.opened.get(id);
    this.opened.delete(id);
    if (opened) this.release(opened);
  }

  closeAll(): void {
    this.opened.clear();
    for (const opened of this.holders) this.release(opened);
  }

  read(file: HostFile, position: number, length: number): Uint8Array {
    if (file.access === O.WRONLY) fail("EBADF");
    const descriptor = this.descriptor(file);
    const bytes = new Uint8Array(Math.max(Math.min(length, fs.fstatSync(descriptor).size - position), 0));
    return bytes.length === 0 ? bytes : bytes.subarray(0, fs.readSync(descriptor, bytes, 0, bytes.length, position));
  }

  /** Writes all of `bytes`, and gives the position after them. */
  write(file: HostFile, position: number | "end", bytes: Uint8Array): number {
    if (file.access === O.RDONLY) fail("EBADF");
    const descriptor = this.descriptor(file);
    const start = position === "end" ? fs.fstatSync(descriptor).size : position;
    // Node would take any other number for "the current position".
    if (start < 0 || !Number.isSafeInteger(start + bytes.length)) fail("EFBIG");
    for (let done = 0; done < bytes.length;) {
      done += fs.writeSync(descriptor, bytes, done, bytes.length - done, start + done);
    }
    return start + bytes.length;
  }

  sync(file: HostFile): void {
    if (file.access !== O.RDONLY) fs.fsyncSync(this.descriptor(file));
  }

  setAttributes(file: string | HostFile, attributes: Attributes, follow = true): void {
    if (typeof file === "string") return this.setByPath(this.existing(file, follow), attributes);
    if (file.isFolder) return this.setAttributes(this.pathOf(file), attributes);
    const { mode, size } = attributes;
    const descriptor = this.descriptor(file);
    if (this.mounts.isReadOnly(this.pathOf(file))) fail("EROFS");
    if (size !== undefined) fs.ftruncateSync(descriptor, size);
    if (mode !== undefined) fs.fchmodSync(descriptor, mode & PERMISSIONS);
    const times = timesOf(attributes, () => this.status(file));
    if (times) fs.futimesSync(descriptor, ...times);
  }

  makeFolder(path: string, mode: number): void {
    const place = this.vacant(withoutSlash(path));
    fs.mkdirSync(place, mode & PERMISSIONS);
    fs.chmodSync(place, mode & PERMISSIONS);
  }

  /** The link may hold anything, as only a walk of the guest's tree ever follows it. */
  makeSymbolicLink(target: string, path: string): void {
    if (target === "" || target.includes("\0")) fail("ENOENT");
    fs.symlinkSync(encodeName(target), this.vacant(path));
  }

  makeHardLink(from: string, to: string): void {
    const [source, place] = [this.existing(from, false), this.vacant(to)];
    // Some hosts would link to what a symbolic link names.
    if (typeOf(source.status) === S.IFLNK && process.platform !== "linux") fail("EPERM");
    if (source.host?.mount !== this.mounts.walk(to, false).host?.mount) fail("EXDEV");
    fs.linkSync(writable(source), place);
  }

  remove(path: string): void {
    const location = this.existing(path, false);
    if (typeOf(location.status) === S.IFDIR) fail("EISDIR");
    fs.unlinkSync(this.movable(location));
  }

  removeFolder(path: string): void {
    const location = this.existing(entryOf(path), false);
    if (typeOf(location.status) !== S.IFDIR) fail("ENOTDIR");
    fs.rmdirSync(this.movable(location));
  }

  rename(from: string, to: string): void {
    const [source, target] = [this.existing(entryOf(from), false), this.mounts.walk(entryOf(to), false)];
    if (source.host?.mount !== target.host?.mount) fail("EXDEV");
    fs.renameSync(this.movable(source), this.movable(target));
    for (const opened of this.opened.values()) {
      if (isWithin(source.path, opened.path)) opened.path = target.path + opened.path.slice(source.path.length);
    }
  }

  private existing(path: string, follow: boolean): Location & { status: FileStatus } {
    const location = this.mounts.walk(path, follow);
    return { ...location, status: location.status ?? fail("ENOENT") };
  }

  private vacant(path: string): Buffer {
    const location = this.mounts.walk(path, false);
    return location.status ? fail("EEXIST") : writable(location);
  }

  private movable(location: Location): Buffer {
    const path = writable(location);
    return this.mounts.isPinned(location.path) ? fail("EBUSY") : path;
  }

  private setByPath(location: Location & { status: FileStatus }, attributes: Attributes): void {
    const { mode, size } = attributes;
    const path = writable(location);
    const type = typeOf(location.status);
    if (size !== undefined && type !== S.IFREG) fail(type === S.IFDIR ? "EISDIR" : "EINVAL");
    if (mode !== undefined && type === S.IFLNK) fail("EOPNOTSUPP");
    if (size !== undefined) {
      const descriptor = openDescriptor(location, O.WRONLY);
      try {
        fs.ftruncateSync(descriptor, size);
      } finally {
        fs.closeSync(descriptor);
      }
    }
    if (mode !== undefined) fs.chmodSync(path, mode & PERMISSIONS);
    const times = timesOf(attributes, () => this.status(location.path, false));
    if (times) fs.lutimesSync(path, ...times);
  }

  /** A guest that was taken back in time may use a file that it has closed since. That is opened again, as it is. */
  private descriptor(file: HostFile): number {
    if (file.isFolder) fail("EISDIR");
    const opened = this.opened.get(file.id) ?? { path: file.path };
    this.opened.set(file.id, opened);
    return opened.descriptor ?? this.hold(opened, openDescriptor(this.mounts.walk(opened.path, false), file.access));
  }

  /** A file that has lost its name keeps its descriptor, as it could not be opened again. */
  private hold(opened: Opened, descriptor: number): number {
    for (const old of this.holders) {
      if (this.holders.size < MAX_DESCRIPTORS) break;
      if (old.descriptor !== undefined && fs.fstatSync(old.descriptor).nlink > 0) this.release(old);
    }
    if (this.holders.size >= MAX_DESCRIPTORS) {
      fs.closeSync(descriptor);
      fail("ENFILE");
    }
    this.holders.add(opened);
    return (opened.descriptor = descriptor);
  }

  private release(opened: Opened): void {
    const { descriptor } = opened;
    this.holders.delete(opened);
    opened.descriptor = undefined;
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}

function writable({ host }: Location): Buffer {
  return host && !host.mount.readOnly ? host.path : fail("EROFS");
}

function openDescriptor(location: Location, flags: number, mode?: number): number {
  const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_EXCL, O_TRUNC, O_NOFOLLOW = 0, O_NONBLOCK = 0 } = fs.constants;
  const { status, host } = location;
  if (!status && !(flags & O.CREAT)) fail("ENOENT");
  if (status && typeOf(status) !== S.IFREG) fail(typeOf(status) === S.IFLNK ? "ELOOP" : "EACCES");
  const path = host && status && !(flags & (O.ACCMODE | O.TRUNC)) ? host.path : writable(location);
  const access = [O_RDONLY, O_WRONLY, O_RDWR].at(flags & O.ACCMODE) ?? fail("EINVAL");
  const effect = !status ? O_CREAT | O_EXCL : flags & O.TRUNC ? O_TRUNC : 0;
  const descriptor = fs.openSync(path, access | effect | O_NOFOLLOW | O_NONBLOCK, (mode ?? 0o666) & PERMISSIONS);
  if (!status && mode !== undefined) fs.fchmodSync(descriptor, mode & PERMISSIONS);
  return descriptor;
}

function withoutSlash(path: string): string {
  return path.replace(/(?<=[^/])\/+$/, "");
}

/** A path that is to be removed or renamed must end in a name. */
function entryOf(path: string): string {
  return /\/\.\.?\/*$/.test(path) ? fail("EINVAL") : withoutSlash(path);
}

/** In seconds. Node can only set both at once, and takes a negative number for "now", but not a negative string. */
function timesOf({ atime, mtime }: Attributes, current: () => FileStatus): [string, string] | undefined {
  if (atime === undefined && mtime === undefined) return undefined;
  const seconds = (time: bigint | "now"): string => String(time === "now" ? Date.now() / 1e3 : Number(time) / 1e9);
  return [seconds(atime ?? current().atime), seconds(mtime ?? current().mtime)];
}
