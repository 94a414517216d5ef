/**
 * A guest sees a tree of its own, made of some of the host's folders. Its paths never reach the host as they are: they
 * are walked here, one name at a time, and `..` and links are followed within the guest's tree. What the host gets is
 * a mounted folder followed by names that were each seen to be no link. So there is no way out, whether or not the host
 * has `O_NOFOLLOW`.
 */
import * as fs from "node:fs";
import { isAbsolute, join, posix, sep } from "node:path";
import { fail } from "./errno.js";
import { decodeName, encodeName, guestPathOf, isWithin, namesIn } from "./names.js";
import { type FileStatus, S, statusOf, typeOf } from "./status.js";

const MAX_LINKS = 40;
const NAME_MAX = 255;

/** Windows takes these for separators, streams, devices or other names. */
const SPECIAL_ON_WINDOWS = /[\\:]|[. ]$|^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d\u00b9\u00b2\u00b3]) *(\.|$)/i;

export interface Mount {
  /** Where the guest sees it: an absolute path. */
  readonly at: string;
  /** A folder of the host, or a single file. It must exist. */
  readonly source: string;
  readonly readOnly?: boolean;
}

/** Where a walk has ended. */
export interface Location {
  /** In the guest's tree, with no dots and no links on the way. */
  readonly path: string;
  /** Undefined if there is no such file, though its folder exists. */
  readonly status: FileStatus | undefined;
  /** Undefined for a folder that exists only to lead to a mount. */
  readonly host: { readonly mount: Mount; readonly path: Buffer } | undefined;
}

export class Mounts {
  /** The deepest first. */
  private readonly mounts: readonly Mount[];

  constructor(
    mounts: readonly Mount[],
    private readonly onRefusal: (path: string) => void,
  ) {
    this.mounts = mounts
      .map((mount) => ({ ...mount, at: posix.resolve("/", mount.at), source: fs.realpathSync.native(mount.source) }))
      .reverse()
      .sort((a, b) => b.at.length - a.at.length);
  }

  /** Follows every link on the way, and one at the end if `follow`. */
  walk(path: string, follow: boolean): Location {
    if (path === "" || path.includes("\0")) fail("ENOENT");
    const trail = [this.locate("/")];
    let ahead = stepsOf(path);
    for (let links = 0, name; (name = ahead.shift()) !== undefined;) {
      const here = trail[trail.length - 1];
      if (typeOf(here.status ?? fail("ENOENT")) !== S.IFDIR) fail("ENOTDIR");
      if (name === ".." && trail.length > 1) trail.pop();
      if (name === ".." || name === ".") continue;
      const next = this.locate(posix.join(here.path, checked(name, here)));
      if (next.host && next.status && typeOf(next.status) === S.IFLNK && (follow || ahead.length > 0)) {
        if (++links > MAX_LINKS) fail("ELOOP");
        const target = targetOf(next.host.path);
        if (target.startsWith("/")) trail.length = 1;
        ahead = [...stepsOf(target), ...ahead];
      } else trail.push(next);
    }
    return trail[trail.length - 1];
  }

  /** What is at a path whose folder is the end of a walk. */
  locate(path: string): Location {
    const mount = this.mountOf(path);
    const host = mount && { mount, path: encodeName(join(mount.source, ...namesIn(path.slice(mount.at.length)))) };
    // Through another mount, the guest may have put a link where this one's folder was.
    if (mount?.at === path && fs.realpathSync.native(mount.source) !== mount.source) this.refuse(path);
    const stats = host && fs.lstatSync(host.path, { bigint: true, throwIfNoEntry: false });
    if (!stats?.isDirectory() && (this.namesBelow(path).length > 0 || (path === "/" && !host))) {
      return { path, status: passage(path), host: undefined };
    }
    return host ? { path, status: stats && statusOf(stats), host } : this.refuse(path);
  }

  /** The names in a folder that are mounts, or lead to one. */
  namesBelow(folder: string): string[] {
    const below = this.mounts.filter(({ at }) => at !== folder && isWithin(folder, at));
    return below.map(({ at }) => namesIn(at.slice(folder.length))[0]);
  }

  /** A mount, and each folder that leads to one, must stay where it is. */
  isPinned(path: string): boolean {
    return this.mounts.some(({ at }) => isWithin(path, at));
  }

  isReadOnly(path: string): boolean {
    return this.mountOf(path)?.readOnly === true;
  }

  private mountOf(path: string): Mount | undefined {
    return this.mounts.find(({ at }) => isWithin(at, path));
  }

  private refuse(path: string): never {
    this.onRefusal(path);
    fail("EACCES");
  }
}

/** What a link holds, written as a guest would. */
export function targetOf(link: Buffer): string {
  const target = decodeName(fs.readlinkSync(link, "buffer"));
  if (sep === "/") return target;
  return isAbsolute(target) ? guestPathOf(target) : target.replaceAll(sep, "/");
}

/** A slash at the end asks for a folder, as `/.` does. */
function stepsOf(path: string): string[] {
  return namesIn(path.endsWith("/") ? `${path}.` : path);
}

function checked(name: string, folder: Location): string {
  if (encodeName(name).length > NAME_MAX) fail("ENAMETOOLONG");
  const isDrive = folder.path === "/" && /^[a-z]:$/i.test(name);
  return sep !== "/" && !isDrive && SPECIAL_ON_WINDOWS.test(name) ? fail("EINVAL") : name;
}

/** A folder that exists only to lead to a mount. Its inode number is a hash of its path. */
function passage(path: string): FileStatus {
  const ino = encodeName(path).reduce((hash, byte) => BigInt.asUintN(48, hash * 257n + BigInt(byte)), 0n);
  const times = { atime: 0n, mtime: 0n, ctime: 0n };
  return { dev: 0n, ino, mode: S.IFDIR | 0o555, nlink: 2, uid: 0, gid: 0, size: 0, blocks: 0, ...times };
}
