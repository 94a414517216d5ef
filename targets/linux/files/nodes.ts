/** The files of /dev and /proc, which are the kernel's own. Each is made when a path names it. */
import { fail } from "../../../src/host/errno.js";
import type { FolderEntry } from "../../../src/host/host-files.js";
import { encodeName } from "../../../src/host/names.js";
import { S, typeOf } from "../../../src/host/status.js";
import type { Kernel } from "../kernel.js";
import { O, type OpenFile, ownStatus, SeekableFile, type Status } from "./open-file.js";

export type Node =
  | { readonly kind: "folder"; readonly entries: Readonly<Record<string, (() => Node) | undefined>> }
  /** With `file`, following it leads to that open file, whatever it says. */
  | { readonly kind: "link"; readonly target: string; readonly file?: OpenFile }
  | { readonly kind: "text"; text(): string | Uint8Array }
  | {
      readonly kind: "special";
      readonly mode: number;
      readonly rdev?: number;
      open(flags: number, status: Status): OpenFile;
    }
  /** The place of a folder of the host's. */
  | { readonly kind: "mount" };

export const folder = (entries: Record<string, (() => Node) | undefined>): Node => ({ kind: "folder", entries });
export const link = (target: string) => (): Node => ({ kind: "link", target });
export const text = (make: () => string | Uint8Array) => (): Node => ({ kind: "text", text: make });

const MODES = {
  folder: S.IFDIR | 0o555,
  mount: S.IFDIR | 0o777,
  link: S.IFLNK | 0o777,
  text: S.IFREG | 0o444,
} as const;

/** The inode number is a hash of the path. */
export function statusOfNode(kernel: Kernel, path: string, node: Node): Status {
  const ino = encodeName(path).reduce((hash, byte) => (hash * 257 + byte) % 2 ** 40, 0);
  return node.kind === "special"
    ? ownStatus(kernel, node.mode, ino, node.rdev)
    : ownStatus(kernel, MODES[node.kind], ino);
}

export function openNode(kernel: Kernel, path: string, node: Node, flags: number): OpenFile {
  const status = statusOfNode(kernel, path, node);
  const writes = (flags & O.ACCMODE) !== O.RDONLY;
  if (node.kind === "folder") {
    const listing = Object.entries(node.entries).map(([name, make]) => {
      const entry = statusOfNode(kernel, `${path}/${name}`, (make as () => Node)());
      return { name, ino: entry.ino, type: typeOf(entry) };
    });
    return writes ? fail("EISDIR") : Object.assign(new OwnFolder(kernel, flags, path, status), { listing });
  }
  if (flags & O.DIRECTORY) fail("ENOTDIR");
  if (node.kind === "special") return node.open(flags, status);
  if (node.kind !== "text") fail("ELOOP");
  const contents = writes ? fail("EACCES") : node.text();
  return new TextFile(kernel, flags, path, status, typeof contents === "string" ? encodeName(contents) : contents);
}

export abstract class OwnFile extends SeekableFile {
  constructor(
    kernel: Kernel,
    flags: number,
    protected readonly path: string,
    private readonly own: Status,
  ) {
    super(kernel, flags);
  }

  describe(): string {
    return this.path;
  }

  status(): Status {
    return this.own;
  }
}

/** It holds what was true when it was opened. */
class TextFile extends OwnFile {
  constructor(
    kernel: Kernel,
    flags: number,
    path: string,
    status: Status,
    private readonly contents: Uint8Array,
  ) {
    super(kernel, flags, path, status);
  }

  /** As in Linux's /proc, there is no seeking from the end. */
  override get size(): number {
    return fail("EINVAL");
  }

  readAt(position: number, length: number): Uint8Array {
    return this.contents.subarray(position, position + length);
  }

  writeAt(): never {
    fail("EBADF");
  }
}

class OwnFolder extends OwnFile {
  listing: FolderEntry[] = [];

  override list(): FolderEntry[] {
    return this.listing;
  }

  readAt(): never {
    fail("EISDIR");
  }

  writeAt(): never {
    fail("EISDIR");
  }
}
