import type { Attributes } from "../../host/host-files.js";
import { type FileStatus, S } from "../../host/status.js";
import { type Fields, type Reader, u32, u64, u8 } from "./wire.js";

const QID_TYPES: Record<number, number | undefined> = { [S.IFDIR]: 0x80, [S.IFLNK]: 0x02 };
const GETATTR_BASIC = 0x7ff;
const SETATTR = { MODE: 0x1, SIZE: 0x8, ATIME: 0x10, MTIME: 0x20, ATIME_SET: 0x80, MTIME_SET: 0x100 };
const BLOCK_SIZE = 4096;
const NS_PER_SECOND = 1_000_000_000n;

/** What a client knows a file by. Linux takes a version of 0 to mean that it must not cache the file. */
export function qid(type: number, identity: bigint, version = 0): Uint8Array {
  return Buffer.concat([u8(QID_TYPES[type] ?? 0), u32(version), u64(identity)]);
}

/** The body of Rgetattr. */
export function attributeFields(status: FileStatus, itsQid: Uint8Array): Fields {
  const { mode, uid, gid, nlink, size, blocks, atime, mtime, ctime } = status;
  const times = [atime, mtime, ctime].flatMap((time) => {
    const nanoseconds = ((time % NS_PER_SECOND) + NS_PER_SECOND) % NS_PER_SECOND;
    return [(time - nanoseconds) / NS_PER_SECOND, nanoseconds];
  });
  const [rdev, reserved] = [0, [0, 0, 0, 0]];
  const numbers = [nlink, rdev, size, BLOCK_SIZE, blocks, ...times, ...reserved];
  return [u64(GETATTR_BASIC), itsQid, ...[mode, uid, gid].map(u32), ...numbers.map(u64)];
}

/** From the body of Tsetattr. A new owner is passed over: all files belong to the host's user. */
export function readAttributes(message: Reader): Attributes {
  const [valid, mode, , , size] = [message.u32(), message.u32(), message.u32(), message.u32(), message.u64()];
  const time = (wanted: number, given: number): bigint | "now" | undefined => {
    const value = BigInt.asIntN(64, message.u64()) * NS_PER_SECOND + message.u64();
    return valid & wanted ? (valid & given ? value : "now") : undefined;
  };
  return {
    mode: valid & SETATTR.MODE ? mode : undefined,
    size: valid & SETATTR.SIZE ? Number(size) : undefined,
    atime: time(SETATTR.ATIME, SETATTR.ATIME_SET),
    mtime: time(SETATTR.MTIME, SETATTR.MTIME_SET),
  };
}
