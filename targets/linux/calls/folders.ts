/** Names in folders, and the current folder. */
import { fail } from "../../../src/host/errno.js";
import { encodeName, isWithin } from "../../../src/host/names.js";
import { S, typeOf } from "../../../src/host/status.js";
import { alignUp, struct } from "../abi/struct.js";
import { Handle, identityOf } from "../files/handle.js";
import { isFolder, O } from "../files/open-file.js";
import { askAbout, AT, hostPath, locate, statusOf, type Target } from "../files/paths.js";
import { Pipe } from "../files/pipe.js";
import { type Call, checkFlags, type Family, syscall } from "./call.js";

/** A `linux_dirent64` goes on with a byte for the type, and the name. */
const ENTRY = struct({ ino: "bits", next: "i64", size: "u16" }, 18);
const TYPE_SHIFT = 12;
const RENAME_NOREPLACE = 1;

/** The path of a name that is to be made, removed or moved, and so is never followed. */
function entryAt(call: Call, folder: number, path: string): string {
  return hostPath(locate(call, folder, path, AT.SYMLINK_NOFOLLOW));
}

function changeFolder(call: Call, target: Target): void {
  if (typeOf(statusOf(call, target)) !== S.IFDIR) fail("ENOTDIR");
  call.process.place.folder =
    target.kind === "host"
      ? call.kernel.ask((host) => (host.checkAccess(target.path, 1), host.resolve(target.path)))
      : target.kind === "file"
        ? target.file.describe()
        : target.path;
}

function list(call: Call, fd: number, address: number, room: number): number {
  const folder = call.file(fd);
  if (!isFolder(folder)) fail("ENOTDIR");
  if (!folder.mayRead) fail("EBADF");
  const dots = (): { name: string; ino: bigint; type: number }[] =>
    [".", ".."].map((name) => ({ name, ino: folder.status().ino, type: S.IFDIR }));
  const entries = (folder.entries ??= Object.freeze([...dots(), ...folder.list()]));
  const records = [];
  let [next, length] = [folder.position, 0];
  for (; next < entries.length; next++) {
    const { name, ino, type } = entries[next];
    const tail = Buffer.concat([Uint8Array.of(type >> TYPE_SHIFT), encodeName(name)]);
    const size = alignUp(ENTRY.size + tail.length + 1, 8);
    if (length + size > room) break;
    records.push(Buffer.concat([ENTRY.encode({ ino, next: next + 1, size }), tail], size));
    length += size;
  }
  if (length === 0 && next < entries.length) fail("EINVAL");
  call.memory.write(address, Buffer.concat(records));
  folder.position = next;
  return length;
}

function rename(call: Call, from: string, to: string, flags: number): void {
  const { kernel } = call;
  checkFlags(flags, RENAME_NOREPLACE);
  const [source, target] = askAbout(kernel, from, false, (host) => {
    const paths = [from, to].map((path) => host.resolve(path.replace(/(?<=.)\/+$/, ""), false));
    if (flags && exists(() => host.status(to, false))) fail("EEXIST");
    host.rename(from, to);
    return paths;
  });
  for (const { place } of kernel.processes.values()) {
    if (isWithin(source, place.folder)) place.folder = target + place.folder.slice(source.length);
  }
}

function exists(look: () => unknown): boolean {
  try {
    return Boolean(look());
  } catch {
    return false;
  }
}

export const FOLDER_CALLS: Family = {
  getcwd: syscall("pp", ({ process, memory }, address, room) => {
    const bytes = encodeName(`${process.place.folder}\0`);
    memory.write(address, bytes.length <= room ? bytes : fail("ERANGE"));
    return bytes.length;
  }),
  chdir: syscall("s", (call, path) => changeFolder(call, locate(call, AT.FDCWD, path))),
  fchdir: syscall("i", (call, fd) => changeFolder(call, { kind: "file", file: call.file(fd) })),
  getdents64: syscall("ipu", list),

  mkdirat: syscall("isu", (call, folder, name, mode) => {
    const target = locate(call, folder, name, AT.SYMLINK_NOFOLLOW);
    const path = target.kind === "host" ? target.path : fail("EEXIST");
    askAbout(call.kernel, path, true, (host) => host.makeFolder(path, mode & ~call.process.place.umask));
  }),
  mknodat: syscall("isu", (call, folder, name, mode) => {
    const { kernel, process } = call;
    const type = typeOf({ mode }) || S.IFREG;
    if (type !== S.IFREG && type !== S.IFIFO) fail("EPERM");
    const permissions = mode & ~S.IFMT & ~process.place.umask;
    Handle.open(kernel, entryAt(call, folder, name), O.CREAT | O.EXCL | O.WRONLY, permissions).use(({ identity }) => {
      if (type === S.IFIFO) kernel.state.fifos.set(identity, new Pipe());
    });
  }),
  unlinkat: syscall("isi", (call, folder, name, flags) => {
    checkFlags(flags, AT.REMOVEDIR);
    const { kernel } = call;
    const path = entryAt(call, folder, name);
    const status = askAbout(kernel, path, false, (host) => {
      const old = host.status(path, false);
      host[flags ? "removeFolder" : "remove"](path);
      return old;
    });
    if (status.nlink === 1) kernel.state.fifos.delete(identityOf(status));
  }),
  renameat2: syscall("isisu", (call, fromFolder, from, toFolder, to, flags) =>
    rename(call, entryAt(call, fromFolder, from), entryAt(call, toFolder, to), flags),
  ),
  symlinkat: syscall("sis", (call, target, folder, name) => {
    const path = entryAt(call, folder, name);
    askAbout(call.kernel, path, true, (host) => host.makeSymbolicLink(target, path));
  }),
  linkat: syscall("isisi", (call, fromFolder, fromName, toFolder, toName, flags) => {
    checkFlags(flags, AT.SYMLINK_FOLLOW | AT.EMPTY_PATH);
    const follow = (flags & AT.SYMLINK_FOLLOW) !== 0;
    const from = hostPath(locate(call, fromFolder, fromName, follow ? flags : flags | AT.SYMLINK_NOFOLLOW));
    const to = entryAt(call, toFolder, toName);
    askAbout(call.kernel, from, false, (host) => host.makeHardLink(host.resolve(from, follow), to));
  }),
  readlinkat: syscall("ispi", (call, folder, name, address, room) => {
    if (room <= 0) fail("EINVAL");
    const target = locate(call, folder, name, AT.SYMLINK_NOFOLLOW);
    const own = target.kind === "node" && target.node.kind === "link" ? target.node.target : undefined;
    const text =
      target.kind === "host" ? call.kernel.ask((host) => host.readLink(target.path)) : (own ?? fail("EINVAL"));
    const bytes = encodeName(text).subarray(0, room);
    call.memory.write(address, bytes);
    return bytes.length;
  }),
};
