/** There is no network. The only sockets are pairs, which are connected from the start. */
import { fail } from "../../../src/host/errno.js";
import { INT, struct } from "../abi/struct.js";
import { O, READABLE } from "../files/open-file.js";
import { Pipe, Socket } from "../files/pipe.js";
import { PROT } from "../memory/regions.js";
import { type Call, checkFlags, type Family, syscall } from "./call.js";
import { installPair } from "./descriptors.js";
import { buffersAt, read, scatter, totalOf, usable, type UserBuffer, write } from "./transfer.js";

const AF_UNIX = 1;
const SOCK = { STREAM: 1, DGRAM: 2, SEQPACKET: 5, TYPE: 0xf } as const;
const MSG = { PEEK: 2, DONTWAIT: 0x40, NOSIGNAL: 0x4000 } as const;
const SHUT = { RD: 0, WR: 1, RDWR: 2 } as const;
const SOL_SOCKET = 1;
const SO = { TYPE: 3, ERROR: 4, SNDBUF: 7, RCVBUF: 8, DOMAIN: 39 } as const;
// prettier-ignore
const MESSAGE = struct({
  name: "bits", nameSize: "u32", buffers: "u64", count: "u64", control: "bits", controlSize: "u64", flags: "i32",
});
const UNNAMED = struct({ family: "u16" }).encode({ family: AF_UNIX });

function socketOf(call: Call, fd: number): Socket {
  const file = call.file(fd);
  return file instanceof Socket ? file : fail("ENOTSOCK");
}

function send(call: Call, fd: number, buffers: readonly UserBuffer[], flags: number): number {
  return write(call, socketOf(call, fd), buffers, {
    nonblocking: (flags & MSG.DONTWAIT) !== 0,
    quiet: (flags & MSG.NOSIGNAL) !== 0,
  });
}

function receive(call: Call, fd: number, wanted: readonly UserBuffer[], flags: number): number {
  const socket = socketOf(call, fd);
  const nonblocking = (flags & MSG.DONTWAIT) !== 0;
  if (!(flags & MSG.PEEK) || !socket.incoming) return read(call, socket, wanted, { nonblocking });
  const buffers = usable(call, wanted, PROT.WRITE);
  const bytes = socket.incoming.peek(totalOf(buffers)) ?? call.awaitFile(socket, READABLE, nonblocking);
  scatter(call, buffers, 0, bytes);
  return bytes.length;
}

/** Stores as much of a value as there is room for, and its size in place of that of the room. */
function answer({ memory }: Call, address: number, sizeAddress: number, value: Uint8Array): void {
  memory.write(address, value.subarray(0, Math.max(memory.get(INT, sizeAddress).value, 0)));
  memory.write(sizeAddress, INT.encode({ value: value.length }));
}

const name = syscall("ipp", (call, fd, address, size) => (socketOf(call, fd), answer(call, address, size, UNNAMED)));
const refuse = syscall("i", (call, fd) => (socketOf(call, fd), fail("EINVAL")));

export const SOCKET_CALLS: Family = {
  socket: syscall("iii", () => fail("EAFNOSUPPORT")),
  socketpair: syscall("iiip", (call, family, flags, _protocol, address) => {
    const type = flags & SOCK.TYPE;
    if (family !== AF_UNIX) fail("EAFNOSUPPORT");
    checkFlags(flags, SOCK.TYPE | O.CLOEXEC | O.NONBLOCK);
    if (type !== SOCK.STREAM && type !== SOCK.DGRAM && type !== SOCK.SEQPACKET) fail("EINVAL");
    const { kernel } = call;
    const pipes = [new Pipe(type !== SOCK.STREAM), new Pipe(type !== SOCK.STREAM)];
    installPair(call, address, flags, (end) =>
      Object.assign(new Socket(kernel, flags & O.NONBLOCK, kernel.serial(), pipes[end], pipes[1 - end]), { type }),
    );
  }),
  bind: refuse,
  listen: refuse,
  accept: refuse,
  accept4: refuse,
  connect: refuse,
  getsockname: name,
  getpeername: name,
  shutdown: syscall("ii", (call, fd, how) => {
    const socket = socketOf(call, fd);
    if (how < SHUT.RD || how > SHUT.RDWR) fail("EINVAL");
    if (how !== SHUT.WR) socket.stopReading();
    if (how !== SHUT.RD) socket.stopWriting();
  }),
  getsockopt: syscall("iiipp", (call, fd, level, option, address, size) => {
    const { type, incoming } = socketOf(call, fd);
    const capacity = incoming?.capacity ?? 0;
    const values: Record<number, number | undefined> = {
      [SO.TYPE]: type,
      [SO.ERROR]: 0,
      [SO.SNDBUF]: capacity,
      [SO.RCVBUF]: capacity,
      [SO.DOMAIN]: AF_UNIX,
    };
    answer(
      call,
      address,
      size,
      INT.encode({ value: (level === SOL_SOCKET ? values[option] : undefined) ?? fail("EOPNOTSUPP") }),
    );
  }),
  // The sizes of the buffers are only wishes.
  setsockopt: syscall("iii", (call, fd, level, option) => {
    socketOf(call, fd);
    if (level !== SOL_SOCKET || (option !== SO.SNDBUF && option !== SO.RCVBUF)) fail("EOPNOTSUPP");
  }),

  sendto: syscall("ippi", (call, fd, address, length, flags) => send(call, fd, [{ address, length }], flags)),
  recvfrom: syscall("ippipp", (call, fd, address, length, flags, sender, senderSize) => {
    const count = receive(call, fd, [{ address, length }], flags);
    if (sender) answer(call, sender, senderSize, new Uint8Array());
    return count;
  }),
  sendmsg: syscall("ipi", (call, fd, address, flags) => {
    const { buffers, count, controlSize } = call.memory.get(MESSAGE, address);
    return controlSize ? fail("EOPNOTSUPP") : send(call, fd, buffersAt(call, buffers, count), flags);
  }),
  recvmsg: syscall("ipi", (call, fd, address, flags) => {
    const message = call.memory.get(MESSAGE, address);
    const count = receive(call, fd, buffersAt(call, message.buffers, message.count), flags);
    call.memory.write(address, MESSAGE.encode({ ...message, nameSize: 0, controlSize: 0, flags: 0 }));
    return count;
  }),
};
