/**
 * A debugger reads a Linux program's libraries through the server, so that it gets the very ones that the program has.
 * It can read the regular files that the program can, and write none. No file stays open between two packets.
 */
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { fromHex, parseNumber, syntax } from "../fields.js";
import { escapeBinary } from "../framing.js";
import type { Context, Packet } from "../packet.js";
import { MAX_PIECE } from "../transfer.js";

const MAX_FILES = 4096;
/** The protocol's own numbers. */
const ERRNO = { ENOENT: 2, EBADF: 9, EACCES: 13, EMFILE: 24, EROFS: 30 } as const;
const READABLE_FILE = 0o100444;
/** The protocol's `struct stat`, which is big-endian. */
const STATUS = { length: 64, mode: 8, size: 28, modified: 56 } as const;

const failure = (code: keyof typeof ERRNO): string => `F-1,${ERRNO[code].toString(16)}`;
const withData = (bytes: Buffer): string => `F${bytes.length.toString(16)};${escapeBinary(bytes.toString("latin1"))}`;

/** Its path on the host. The program may have replaced the file, so this is asked each time. */
function regularFile({ target }: Context, path: string): string | undefined {
  const hostPath = target.tracee?.hostPath(path);
  return hostPath !== undefined && statSync(hostPath, { throwIfNoEntry: false })?.isFile() ? hostPath : undefined;
}

function onOpenFile(use: (hostPath: string, ...args: string[]) => string): Packet["handle"] {
  return (context, descriptor, ...args) => {
    const path = context.client.files.get(parseNumber(descriptor));
    const hostPath = path === undefined ? undefined : regularFile(context, path);
    if (hostPath === undefined) return failure("EBADF");
    try {
      return use(hostPath, ...args);
    } catch {
      return failure("EACCES");
    }
  };
}

function open(context: Context, name: string, flags: string): string {
  const { files } = context.client;
  const path = fromHex(name).toString();
  if (parseNumber(flags) !== 0) return failure("EROFS");
  if (regularFile(context, path) === undefined) return failure("ENOENT");
  if (files.size >= MAX_FILES) return failure("EMFILE");
  let descriptor = 1;
  while (files.has(descriptor)) descriptor++;
  files.set(descriptor, path);
  return `F${descriptor.toString(16)}`;
}

function read(hostPath: string, count: string, offset: string): string {
  const bytes = Buffer.alloc(Math.min(parseNumber(count), MAX_PIECE));
  const file = openSync(hostPath, "r");
  try {
    return withData(bytes.subarray(0, readSync(file, bytes, { position: parseNumber(offset) })));
  } finally {
    closeSync(file);
  }
}

function status(hostPath: string): string {
  const { size, mtimeMs } = statSync(hostPath);
  const bytes = Buffer.alloc(STATUS.length);
  bytes.writeUInt32BE(READABLE_FILE, STATUS.mode);
  bytes.writeBigUInt64BE(BigInt(size), STATUS.size);
  bytes.writeUInt32BE((mtimeMs / 1000) >>> 0, STATUS.modified);
  return withData(bytes);
}

export const FILE_PACKETS: readonly Packet[] = [
  { name: "vFile:setfs", syntax: syntax(":<number>"), handle: () => "F0" },
  { name: "vFile:open", syntax: syntax(":<bytes>,<number>,<number>"), handle: open },
  { name: "vFile:pread", syntax: syntax(":<number>,<number>,<number>"), handle: onOpenFile(read) },
  { name: "vFile:fstat", syntax: syntax(":<number>"), handle: onOpenFile(status) },
  {
    name: "vFile:close",
    syntax: syntax(":<number>"),
    handle: ({ client }, descriptor) => (client.files.delete(parseNumber(descriptor)) ? "F0" : failure("EBADF")),
  },
];
