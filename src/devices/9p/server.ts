/**
 * A 9P2000.L file server. A client names files by numbers of its own choice, called fids: it attaches one to the root,
 * walks from that to others, and opens them. The fids are the server's only state. All else is asked of the host
 * through the journal, so a replay sees the folder as it was, and changes nothing in it.
 */
import { posix } from "node:path";
import { askHost, fail, Failure } from "../../host/errno.js";
import { type FolderEntry, type HostFile, type HostFiles, O } from "../../host/host-files.js";
import { type FileStatus, S, typeOf } from "../../host/status.js";
import type { Machine } from "../../machine/machine.js";
import type { Stateful } from "../../memory/device.js";
import { attributeFields, qid, readAttributes } from "./attributes.js";
import { type Fid, Fids, type FidTable } from "./fids.js";
import { type Fields, Reader, string, u16, u32, u64, u8 } from "./wire.js";

/** The requests. Each one's reply has the next number. */
// prettier-ignore
const T = {
  statfs: 8, lopen: 12, lcreate: 14, symlink: 16, mknod: 18, rename: 20, readlink: 22, getattr: 24, setattr: 26,
  readdir: 40, fsync: 50, lock: 52, getlock: 54, link: 70, mkdir: 72, renameat: 74, unlinkat: 76, version: 100,
  attach: 104, flush: 108, walk: 110, read: 116, write: 118, clunk: 120, remove: 122,
} as const;
const RLERROR = 7;

/** size[4] type[1] tag[2] */
export const HEADER_SIZE = 7;
export const MESSAGE_SIZE = { least: 4096, most: 2 ** 20 };

const VERSION = "9P2000.L";
const MAX_WALK = 16;
const PATH_MAX = 4096;
const NAME_MAX = 255;
const V9FS_MAGIC = 0x01021997;
const O_APPEND = 0o2000;
const AT_REMOVEDIR = 0x200;
const Lock = { SUCCESS: 0, UNLOCKED: 2 };
/** Where Tgetlock has the range and the process, which its reply repeats. */
const GETLOCK = { start: 5, end: 25 };

interface ServerState {
  readonly fids: FidTable;
  readonly messageSize: number;
}

export class Server implements Stateful<ServerState> {
  private readonly fids = new Fids();
  private messageSize = MESSAGE_SIZE.most;
  /** The host's file system that holds the root. */
  private readonly rootDevice: bigint;

  /** `room` is the most that the reply's fields may take. */
  private readonly requests: Record<number, ((message: Reader, room: number) => Fields) | undefined> = {
    [T.version]: (m) => this.version(m.u32(), m.string()),
    [T.attach]: (m) => this.attach(m.u32()),
    // Every request has been answered already.
    [T.flush]: () => [],
    [T.walk]: (m) => this.walk(m),
    [T.clunk]: bare((m) => this.close(this.fids.take(m.u32()))),
    [T.statfs]: (m) => this.space(this.fid(m)),
    [T.getattr]: (m) => this.getAttributes(this.fid(m)),
    [T.setattr]: bare((m) => this.setAttributes(this.fid(m), m)),
    [T.lopen]: (m) => this.open(m.u32(), undefined, m.u32() & ~O.CREAT),
    [T.lcreate]: (m) => this.open(m.u32(), m.string(), m.u32() | O.CREAT, m.u32()),
    [T.read]: (m, room) => this.read(this.fid(m), Number(m.u64()), Math.min(m.u32(), room - 4)),
    [T.readdir]: (m, room) => this.readFolder(m.u32(), Number(m.u64()), Math.min(m.u32(), room - 4)),
    [T.write]: (m) => this.write(this.fid(m), Number(m.u64()), m.bytes(m.u32())),
    [T.fsync]: bare((m) => this.call("sync", fileOf(this.fid(m)))),
    [T.readlink]: (m) => [string(this.call("readLink", this.fid(m).path))],
    [T.mkdir]: (m) => this.make(this.entry(m), (path) => this.call("makeFolder", path, m.u32())),
    [T.symlink]: (m) => this.make(this.entry(m), (path) => this.call("makeSymbolicLink", m.string(), path)),
    [T.mknod]: (m) => this.make(this.entry(m), (path) => this.makeNode(path, m.u32())),
    [T.link]: bare((m) => this.link(this.fid(m), this.fid(m), m.string())),
    [T.rename]: bare((m) => this.rename(this.fid(m).path, this.entry(m))),
    [T.renameat]: bare((m) => this.rename(this.entry(m), this.entry(m))),
    [T.unlinkat]: bare((m) => this.unlink(this.entry(m), (m.u32() & AT_REMOVEDIR) !== 0)),
    [T.remove]: bare((m) => this.remove(this.fids.take(m.u32()))),
    // The guest's kernel keeps its own processes apart, and there is no other client.
    [T.lock]: () => [u8(Lock.SUCCESS)],
    [T.getlock]: (m) => [u8(Lock.UNLOCKED), m.bytes(GETLOCK.end).subarray(GETLOCK.start), string(m.string())],
  };

  /** `files` has the shared folder at its root. */
  constructor(
    private readonly machine: Machine,
    private readonly files: HostFiles,
  ) {
    this.rootDevice = files.status("/").dev;
    machine.attach(this);
  }

  /** The reply to a message that has at least a header. It is an error if it would take more than `room` bytes. */
  answer(message: Buffer, room: number): Uint8Array {
    const header = new Reader(message);
    const [size, type, tag] = [header.u32(), header.u8(), header.u16()];
    const reply = (replyType: number, fields: Fields): Uint8Array => {
      const length = fields.reduce((sum, field) => sum + field.length, HEADER_SIZE);
      return Buffer.concat([u32(length), u8(replyType), u16(tag), ...fields]);
    };
    try {
      // The size is not taken for the end of the message, as a client may leave a long write's data out of it.
      if (size < HEADER_SIZE || size > message.length) fail("EPROTO");
      const serve = this.requests[type] ?? fail("EOPNOTSUPP");
      const most = Math.min(room, this.messageSize);
      const bytes = reply(type + 1, serve(new Reader(message.subarray(HEADER_SIZE)), most - HEADER_SIZE));
      return bytes.length > most ? fail("ENOBUFS") : bytes;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      return reply(RLERROR, [u32(error.errno)]);
    }
  }

  reset(): void {
    for (const fid of this.fids.all) this.close(fid);
    this.restore({ fids: new Map(), messageSize: MESSAGE_SIZE.most });
  }

  save(): ServerState {
    return { fids: this.fids.save(), messageSize: this.messageSize };
  }

  restore({ fids, messageSize }: ServerState): void {
    this.fids.restore(fids);
    this.messageSize = messageSize;
  }

  /** Calls a method of the host's files, through the journal. */
  private call<Name extends keyof HostFiles>(
    name: Name,
    ...args: Parameters<HostFiles[Name]>
  ): ReturnType<HostFiles[Name]> {
    return askHost(this.machine.journal, () => Reflect.apply(this.files[name], this.files, args));
  }

  private fid(message: Reader): Fid {
    return this.fids.get(message.u32());
  }

  /** A folder's fid, and a name in it. */
  private entry(message: Reader): string {
    return childOf(this.fid(message).path, message.string());
  }

  /** Links are for the client to follow. */
  private status(file: string | HostFile): FileStatus {
    return this.call("status", file, false);
  }

  /** Inode numbers may repeat where another file system is mounted inside the folder. */
  private qidOf(status: FileStatus): Uint8Array {
    const version = Number(BigInt.asUintN(32, status.mtime / 1000n)) ^ (status.size << 8);
    return qid(typeOf(status), status.ino ^ ((status.dev ^ this.rootDevice) << 44n), version);
  }

  private version(messageSize: number, version: string): Fields {
    this.reset();
    if (messageSize < MESSAGE_SIZE.least) fail("EMSGSIZE");
    this.messageSize = Math.min(messageSize, MESSAGE_SIZE.most);
    return [u32(this.messageSize), string(version === VERSION ? VERSION : "unknown")];
  }

  private attach(id: number): Fields {
    const root = this.qidOf(this.status("/"));
    this.fids.add(id, { path: "/" });
    return [root];
  }

  /** A walk that fails after its first name is no error: it tells how far it came, and makes no fid. */
  private walk(message: Reader): Fields {
    const [id, newId, count] = [message.u32(), message.u32(), message.u16()];
    if (count > MAX_WALK) fail("EINVAL");
    const names = Array.from({ length: count }, () => message.string());
    const start = this.fids.get(id);
    if (id === newId && start.file) fail("EBADF");
    let { path } = start;
    const qids: Fields = [];
    try {
      for (const name of names) {
        if (typeOf(this.status(path)) !== S.IFDIR) fail("ENOTDIR");
        path = name === "." || name === ".." ? posix.join(path, name) : childOf(path, name);
        qids.push(this.qidOf(this.status(path)));
      }
    } catch (error) {
      if (qids.length === 0 || !(error instanceof Failure)) throw error;
    }
    if (qids.length === count) this.fids[id === newId ? "set" : "add"](newId, { path });
    return [u16(qids.length), ...qids];
  }

  /** With a `name`, the fid moves from its folder to that file. */
  private open(id: number, name: string | undefined, flags: number, mode?: number): Fields {
    const fid = this.fids.get(id);
    if (fid.file) fail("EBADF");
    const path = name === undefined ? fid.path : childOf(fid.path, name);
    const file = this.call("open", path, flags | O.NOFOLLOW, mode);
    this.fids.set(id, { path, file, appends: (flags & O_APPEND) !== 0 });
    // A transfer may be as long as a message allows.
    return [this.qidOf(this.status(file)), u32(0)];
  }

  private close({ file }: Fid): void {
    if (file) this.machine.journal.tell(() => this.files.close(file));
  }

  private read(fid: Fid, position: number, length: number): Fields {
    const bytes = this.call("read", fileOf(fid), position, length);
    return [u32(bytes.length), bytes];
  }

  private write(fid: Fid, position: number, bytes: Uint8Array): Fields {
    this.call("write", fileOf(fid), fid.appends ? "end" : position, bytes);
    return [u32(bytes.length)];
  }

  /** An offset counts entries. */
  private readFolder(id: number, offset: number, room: number): Fields {
    const fid = this.fids.get(id);
    if (!fileOf(fid).isFolder) fail("ENOTDIR");
    const listing = (offset > 0 && fid.listing) || this.list(fid.path);
    this.fids.set(id, { ...fid, listing });
    const entries: Fields = [];
    let length = 0;
    for (let index = offset; index < listing.length; index++) {
      const { name, ino, type } = listing[index];
      const entry = Buffer.concat([qid(type, ino), u64(index + 1), u8(type >> 12), string(name)]);
      if (length + entry.length > room) break;
      entries.push(entry);
      length += entry.length;
    }
    return [u32(length), Buffer.concat(entries)];
  }

  private list(path: string): FolderEntry[] {
    const dots = [".", ".."].map((name) => ({ name, ino: this.status(posix.join(path, name)).ino, type: S.IFDIR }));
    return [...dots, ...this.call("list", path)];
  }

  private space({ path }: Fid): Fields {
    const isFolder = typeOf(this.status(path)) === S.IFDIR;
    const { bsize, blocks, bfree, bavail, files, ffree } = this.call("space", isFolder ? path : posix.dirname(path));
    const counts = [blocks, bfree, bavail, files, ffree, this.rootDevice];
    return [u32(V9FS_MAGIC), u32(bsize), ...counts.map(u64), u32(NAME_MAX)];
  }

  private getAttributes({ file, path }: Fid): Fields {
    const status = this.status(file ?? path);
    return attributeFields(status, this.qidOf(status));
  }

  /** A client may cut a file short through a fid that it has opened only to read. */
  private setAttributes({ file, path }: Fid, message: Reader): void {
    const attributes = readAttributes(message);
    const byPath = !file || (file.access === O.RDONLY && attributes.size !== undefined);
    this.call("setAttributes", byPath ? path : file, attributes, false);
  }

  private make(path: string, create: (path: string) => void): Fields {
    create(path);
    return [this.qidOf(this.status(path))];
  }

  /** No guest makes a device, a pipe or a socket on the host. */
  private makeNode(path: string, mode: number): void {
    if (typeOf({ mode }) !== S.IFREG) fail("EPERM");
    this.close({ path, file: this.call("open", path, O.CREAT | O.EXCL, mode) });
  }

  private link(folder: Fid, target: Fid, name: string): void {
    this.call("makeHardLink", target.path, childOf(folder.path, name));
  }

  private rename(from: string, to: string): void {
    this.call("rename", from, to);
    this.fids.move(from, to);
  }

  private unlink(path: string, isFolder: boolean): void {
    this.call(isFolder ? "removeFolder" : "remove", path);
  }

  private remove(fid: Fid): void {
    this.close(fid);
    this.unlink(fid.path, typeOf(this.status(fid.path)) === S.IFDIR);
  }
}

/** For a request whose reply has no fields. */
function bare(serve: (message: Reader) => void): (message: Reader) => Fields {
  return (message) => {
    serve(message);
    return [];
  };
}

function fileOf({ file }: Fid): HostFile {
  return file ?? fail("EBADF");
}

function childOf(folder: string, name: string): string {
  if (["", ".", ".."].includes(name) || name.includes("/")) fail("EINVAL");
  return folder.length + name.length >= PATH_MAX ? fail("ENAMETOOLONG") : posix.join(folder, name);
}
