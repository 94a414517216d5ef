/**
 * A path names a file of the host's, in the tree that `HostFiles` confines the program to, or one of the kernel's own
 * in /dev and /proc. Those two are empty folders in the host's tree, and are walked here.
 */
import { posix } from "node:path";
import { fail, Failure } from "../../../src/host/errno.js";
import type { HostFiles } from "../../../src/host/host-files.js";
import { namesIn } from "../../../src/host/names.js";
import { S, typeOf } from "../../../src/host/status.js";
import type { Call } from "../calls/call.js";
import type { Kernel } from "../kernel.js";
import { devFolder } from "./dev.js";
import { Handle, identityOf } from "./handle.js";
import { HostedFile, HostFolder, RegularFile } from "./host-file.js";
import { type Node, openNode, statusOfNode } from "./nodes.js";
import { isFolder, O, type OpenFile, type Status } from "./open-file.js";
import { PipeEnd } from "./pipe.js";
import { procFolder } from "./proc.js";

export const AT = {
  FDCWD: -100,
  SYMLINK_NOFOLLOW: 0x100,
  REMOVEDIR: 0x200,
  SYMLINK_FOLLOW: 0x400,
  EMPTY_PATH: 0x1000,
} as const;

const OWN = /^\/(dev|proc)(\/|$)/;
const MOST_LINKS = 40;

export type Target =
  | { readonly kind: "host"; readonly path: string; readonly follow: boolean }
  | { readonly kind: "node"; readonly path: string; readonly node: Node }
  | { readonly kind: "file"; readonly file: OpenFile };

/** `flags` are those of `AT`. */
export function locate(call: Call, folder: number, path: string, flags = 0): Target {
  const follow = !(flags & AT.SYMLINK_NOFOLLOW);
  if (path.startsWith("/")) return walk(call, path, follow);
  if (path === "" && !(flags & AT.EMPTY_PATH)) fail("ENOENT");
  if (folder === AT.FDCWD) return walk(call, `${call.process.place.folder}/${path}`, follow);
  const file = call.file(folder);
  if (path === "") return { kind: "file", file };
  return isFolder(file) ? walk(call, `${file.describe()}/${path}`, follow) : fail("ENOTDIR");
}

function walk(call: Call, path: string, follow: boolean, links = 0): Target {
  const normal = posix.normalize(path);
  if (!OWN.test(normal)) return { kind: "host", path, follow };
  const [top, ...names] = namesIn(normal);
  let node = top === "dev" ? devFolder(call.kernel) : procFolder(call.kernel, call.thread);
  let here = `/${top}`;
  for (const [i, name] of names.entries()) {
    if (node.kind !== "folder") fail("ENOTDIR");
    node = (Object.hasOwn(node.entries, name) ? node.entries[name] : undefined)?.() ?? fail("ENOENT");
    const rest = names.slice(i + 1);
    if (node.kind === "mount") return { kind: "host", path: normal, follow };
    if (node.kind === "link" && (follow || rest.length > 0)) {
      if (node.file && rest.length === 0) return { kind: "file", file: node.file };
      if (links === MOST_LINKS) fail("ELOOP");
      return walk(call, posix.resolve(here, node.target, ...rest), follow, links + 1);
    }
    here += `/${name}`;
  }
  return { kind: "node", path: here, node };
}

/** For the calls that change a folder. The kernel's own never change. */
export function hostPath(target: Target): string {
  if (target.kind === "file" && target.file instanceof HostedFile) return target.file.describe();
  return target.kind === "host" ? target.path : fail("EACCES");
}

/** Asks the host about a path. If that is missing, the user may get a hint. */
export function askAbout<Answer>(
  kernel: Kernel,
  path: string,
  creating: boolean,
  question: (host: HostFiles) => Answer,
): Answer {
  return noticing(kernel, path, creating, () => kernel.ask(question));
}

function noticing<Result>(kernel: Kernel, path: string, creating: boolean, action: () => Result): Result {
  try {
    return action();
  } catch (failure) {
    const isMissing =
      failure instanceof Failure && (failure.code === "ENOENT" || (creating && failure.code === "EROFS"));
    if (isMissing) kernel.machine.journal.tell(() => kernel.surroundings.onMissing(posix.normalize(path), creating));
    throw failure;
  }
}

/** A link of the host's may lead into /dev or /proc, where the host's walk finds nothing. Then `action` gets a second try. */
function following<Result>(call: Call, target: Target, action: (target: Target) => Result): Result {
  try {
    return action(target);
  } catch (failure) {
    if (target.kind !== "host" || !(failure instanceof Failure) || !["ENOENT", "EROFS"].includes(failure.code))
      throw failure;
    const path = call.kernel.ask((host) => host.resolve(target.path, target.follow));
    const again = walk(call, path, target.follow);
    if (again.kind === "host") throw failure;
    return action(again);
  }
}

export function statusOf(call: Call, target: Target): Status {
  const { kernel } = call;
  return following(call, target, (found) => {
    if (found.kind === "file") return found.file.status();
    if (found.kind === "node") return statusOfNode(kernel, found.path, found.node);
    const status = askAbout(kernel, found.path, false, (host) => host.status(found.path, found.follow));
    const isFifo = kernel.state.fifos.size > 0 && kernel.state.fifos.has(identityOf(status));
    return isFifo ? { ...status, mode: (status.mode & ~S.IFMT) | S.IFIFO } : status;
  });
}

export function open(call: Call, target: Target, flags: number, mode = 0): OpenFile {
  const { kernel } = call;
  return following(call, target, (found) => {
    if (found.kind === "node") {
      return flags & O.CREAT && flags & O.EXCL ? fail("EEXIST") : openNode(kernel, found.path, found.node, flags);
    }
    if (found.kind === "file") return reopen(call, found.file, flags);
    const creating = (flags & O.CREAT) !== 0;
    const handle = noticing(kernel, found.path, creating, () => Handle.open(kernel, found.path, flags, mode));
    if (handle.file.isFolder) return new HostFolder(kernel, flags, handle);
    const fifo = kernel.state.fifos.get(handle.identity);
    if (!fifo) return new RegularFile(kernel, flags, handle);
    handle.hold().release();
    const access = flags & O.ACCMODE;
    const [reads, writes] = [access !== O.WRONLY, access !== O.RDONLY];
    if (!reads && flags & O.NONBLOCK && fifo.readers === 0) fail("ENXIO");
    return new PipeEnd(
      kernel,
      flags & ~O.ACCMODE,
      kernel.serial(),
      reads ? fifo : undefined,
      writes ? fifo : undefined,
    );
  });
}

/** Opens /proc/self/fd/N. A file keeps its handle if that allows enough, as it may have no name any more. */
function reopen(call: Call, file: OpenFile, flags: number): OpenFile {
  if (!(file instanceof HostedFile)) return flags & O.DIRECTORY ? fail("ENOTDIR") : file;
  const suffices = file instanceof RegularFile && [O.RDWR, flags & O.ACCMODE].includes(file.handle.file.access);
  if (!suffices) return open(call, walk(call, file.describe(), true), flags & ~O.CREAT);
  if (flags & O.DIRECTORY) fail("ENOTDIR");
  if (flags & O.TRUNC) file.handle.change({ size: 0 });
  return new RegularFile(call.kernel, flags, file.handle);
}

/** Opens a program. */
export function openExecutable(call: Call, target: Target): Handle {
  const status = statusOf(call, target);
  if (typeOf(status) !== S.IFREG || !(status.mode & 0o111 || hostPath(target) === call.kernel.surroundings.launch.path))
    fail("EACCES");
  if (target.kind === "file" && target.file instanceof RegularFile) return target.file.handle;
  return Handle.open(call.kernel, hostPath(target), O.RDONLY);
}
