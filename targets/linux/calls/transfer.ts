/** Reading, writing and seeking. */
import { fail, Failure } from "../../../src/host/errno.js";
import { LONG, struct } from "../abi/struct.js";
import { RegularFile } from "../files/host-file.js";
import { ALWAYS_POLLED, O, type OpenFile, READABLE, SeekableFile, WRITABLE } from "../files/open-file.js";
import { PROT, USER_END } from "../memory/regions.js";
import { sendSignal } from "../signals/sending.js";
import { SIG, userSignal } from "../signals/signal.js";
import { type Call, checkFlags, type Family, syscall } from "./call.js";

const BUFFER = struct({ address: "u64", length: "u64" });
export type UserBuffer = ReturnType<typeof BUFFER.decode>;

const MOST_BUFFERS = 1024;
/** One call moves at most so many bytes, in pieces of the second size. */
const LONGEST_TRANSFER = 2 ** 30;
const PIECE = 2 ** 20;
const SEEK = { SET: 0, CUR: 1, END: 2, DATA: 3, HOLE: 4 } as const;

interface Manner {
  /** In place of the file's own position. */
  readonly position?: number;
  readonly nonblocking?: boolean;
  /** A broken pipe raises no signal. */
  readonly quiet?: boolean;
}

export function buffersAt({ memory }: Call, address: number, count: number): UserBuffer[] {
  if (count < 0 || count > MOST_BUFFERS) fail("EINVAL");
  const buffers = Array.from({ length: count }, (_, i) => memory.get(BUFFER, address + i * BUFFER.size));
  return buffers.some(({ length }) => length >= 2 ** 63) ? fail("EINVAL") : buffers;
}

/** The buffers up to their first byte that does not allow `access`. It fails if that is the very first. */
export function usable({ memory }: Call, buffers: readonly UserBuffer[], access: number): UserBuffer[] {
  if (buffers.some(({ address, length }) => length > 0 && address + length > USER_END)) fail("EFAULT");
  const parts = [];
  let total = 0;
  for (const { address, length } of buffers) {
    const reach = memory.accessible(address, Math.min(length, LONGEST_TRANSFER - total), access);
    parts.push({ address, length: reach });
    total += reach;
    if (reach < length) return total > 0 ? parts : fail("EFAULT");
  }
  return parts;
}

export function totalOf(buffers: readonly UserBuffer[]): number {
  return buffers.reduce((sum, { length }) => sum + length, 0);
}

/** The parts of the buffers that hold `length` bytes, from the byte at `skip` on. */
function slice(buffers: readonly UserBuffer[], skip: number, length: number): UserBuffer[] {
  let start = 0;
  return buffers.flatMap((buffer) => {
    const [from, to] = [Math.max(skip - start, 0), Math.min(skip + length - start, buffer.length)];
    start += buffer.length;
    return from < to ? [{ address: buffer.address + from, length: to - from }] : [];
  });
}

export function scatter({ memory }: Call, buffers: readonly UserBuffer[], skip: number, bytes: Uint8Array): void {
  let done = 0;
  for (const { address, length } of slice(buffers, skip, bytes.length))
    memory.write(address, bytes.subarray(done, (done += length)));
}

function seekable(file: OpenFile, position: number): SeekableFile {
  if (position < 0) fail("EINVAL");
  return file instanceof SeekableFile ? file : fail("ESPIPE");
}

export function read(
  call: Call,
  file: OpenFile,
  wanted: readonly UserBuffer[],
  { position, nonblocking = false }: Manner = {},
): number {
  if (position !== undefined) seekable(file, position);
  if (!file.mayRead) fail("EBADF");
  const buffers = usable(call, wanted, PROT.WRITE);
  const total = totalOf(buffers);
  let done = 0;
  while (done < total) {
    const length = Math.min(total - done, PIECE);
    const bytes =
      position === undefined
        ? (file.read(length, call.thread) ?? call.awaitFile(file, READABLE | ALWAYS_POLLED, nonblocking))
        : seekable(file, position).readAt(position + done, length);
    scatter(call, buffers, done, bytes);
    done += bytes.length;
    if (bytes.length === 0 || !(file instanceof SeekableFile) || (file instanceof RegularFile && bytes.length < length))
      break;
  }
  return done;
}

/** Writes `total` bytes, which `source` gives piece by piece. It waits for room as often as it must. */
function writeFrom(
  call: Call,
  file: OpenFile,
  total: number,
  source: (skip: number, length: number) => Uint8Array,
  { position, nonblocking = false, quiet }: Manner,
): number {
  let done = call.before?.progress ?? 0;
  try {
    while (done < total) {
      const bytes = source(done, Math.min(total - done, PIECE));
      if (position !== undefined) seekable(file, position).writeAt(position + done, bytes);
      const taken = position === undefined ? file.write(bytes) : bytes.length;
      done += taken;
      if (taken === bytes.length) continue;
      if (done > 0 && call.isInterrupted) break;
      call.awaitFile(file, WRITABLE | ALWAYS_POLLED, nonblocking, done);
    }
  } catch (failure) {
    if (!(failure instanceof Failure)) throw failure;
    const { kernel, thread, process } = call;
    if (failure.code === "EPIPE" && !quiet)
      sendSignal(kernel, thread, userSignal(SIG.PIPE, process.pid, kernel.user.uid));
    if (done === 0) throw failure;
  }
  return done;
}

export function write(call: Call, file: OpenFile, wanted: readonly UserBuffer[], manner: Manner = {}): number {
  if (manner.position !== undefined) seekable(file, manner.position);
  if (!file.mayWrite) fail("EBADF");
  const buffers = usable(call, wanted, PROT.READ);
  const gather = (skip: number, length: number): Uint8Array => {
    const parts = slice(buffers, skip, length).map((part) => call.memory.read(part.address, part.length));
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  };
  return writeFrom(call, file, totalOf(buffers), gather, manner);
}

/** Copies a piece of a regular file. Each pointer, unless null, leads to a position to use and update. */
function copy(call: Call, from: OpenFile, fromPointer: number, to: OpenFile, toPointer: number, count: number): number {
  if (!from.mayRead || !to.mayWrite) fail("EBADF");
  if (!(from instanceof RegularFile) || to.flags & O.APPEND) fail("EINVAL");
  const [start, position] = [fromPointer, toPointer].map((pointer) => {
    if (pointer) call.memory.checkWritable(pointer, LONG.size);
    return pointer ? call.memory.get(LONG, pointer).value : undefined;
  });
  const bytes = seekable(from, start ?? 0).readAt(start ?? from.position, Math.min(count, PIECE));
  const done = writeFrom(call, to, bytes.length, (skip) => bytes.subarray(skip), { position });
  if (start === undefined) from.position += done;
  else call.memory.write(fromPointer, LONG.encode({ value: start + done }));
  if (position !== undefined) call.memory.write(toPointer, LONG.encode({ value: position + done }));
  return done;
}

function seek(file: SeekableFile, offset: number, whence: number): number {
  if (whence === SEEK.DATA || whence === SEEK.HOLE) {
    const { size } = file;
    return offset < 0 || offset >= size ? fail("ENXIO") : whence === SEEK.DATA ? offset : size;
  }
  const base =
    whence === SEEK.SET ? 0 : whence === SEEK.CUR ? file.position : whence === SEEK.END ? file.size : fail("EINVAL");
  return base + offset >= 0 && Number.isSafeInteger(base + offset) ? base + offset : fail("EINVAL");
}

/** The calls of one direction. */
function variants(transfer: typeof read): Record<"plain" | "vector" | "at" | "vectorAt" | "flagged", Family[string]> {
  return {
    plain: syscall("ipp", (call, fd, address, length) => transfer(call, call.file(fd), [{ address, length }])),
    vector: syscall("ipi", (call, fd, list, count) => transfer(call, call.file(fd), buffersAt(call, list, count))),
    at: syscall("ippl", (call, fd, address, length, position) =>
      transfer(call, call.file(fd), [{ address, length }], { position }),
    ),
    vectorAt: syscall("ipil", (call, fd, list, count, position) =>
      transfer(call, call.file(fd), buffersAt(call, list, count), { position }),
    ),
    flagged: syscall("ipilli", (call, fd, list, count, at, _high, flags) => {
      if (flags) fail("EOPNOTSUPP");
      return transfer(call, call.file(fd), buffersAt(call, list, count), { position: at === -1 ? undefined : at });
    }),
  };
}

const [READS, WRITES] = [read, write].map(variants);

export const TRANSFER_CALLS: Family = {
  read: READS.plain,
  readv: READS.vector,
  pread64: READS.at,
  preadv: READS.vectorAt,
  preadv2: READS.flagged,
  write: WRITES.plain,
  writev: WRITES.vector,
  pwrite64: WRITES.at,
  pwritev: WRITES.vectorAt,
  pwritev2: WRITES.flagged,

  lseek: syscall("ili", (call, fd, offset, whence) => {
    const file = seekable(call.file(fd), 0);
    file.position = seek(file, offset, whence);
    if (file.position === 0) file.entries = undefined;
    return file.position;
  }),
  sendfile: syscall("iipp", (call, to, from, pointer, count) =>
    copy(call, call.file(from), pointer, call.file(to), 0, count),
  ),
  copy_file_range: syscall("ipippu", (call, from, fromPointer, to, toPointer, count, flags) => {
    checkFlags(flags, 0);
    if (!(call.file(to) instanceof RegularFile)) fail("EINVAL");
    return copy(call, call.file(from), fromPointer, call.file(to), toPointer, count);
  }),
};
