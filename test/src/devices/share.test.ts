import { lstatSync, readdirSync, readlinkSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { finish } from "../../../src/history/travel.js";
import { CONFIG, DATA } from "./driver.js";
import { encode, openShare } from "./share-client.js";

const [EPERM, ENOENT, EBADF, EINVAL, EROFS, ELOOP, EPROTO, EOPNOTSUPP] = [1, 2, 9, 22, 30, 40, 71, 95];
const [RDWR, APPEND] = [2, 0o2000];
const data = (reply: number | Buffer) => (reply as Buffer).subarray(4).toString("latin1");

test("the device has its tag, and agrees on the version and the size of messages", () => {
  const { get, send } = openShare();
  expect([get(8), get(CONFIG, 2), get(CONFIG + 2, 1)]).toEqual([9, 4, "h".charCodeAt(0)]);
  expect(data(send("version", 8192, "9P2000.u"))).toBe("\x07\0unknown");
  expect((send("version", 2 ** 30, "9P2000.L") as Buffer).readUInt32LE()).toBe(2 ** 20);
  expect(send("clunk", 0)).toBe(EBADF);
});

test("files are read, written, appended to, cut short and given times", () => {
  const { send, walk, text, root } = openShare();
  [1, 2].forEach((fid) => walk(fid, "file"));
  send("lopen", 1, RDWR);
  send("lopen", 2, RDWR | APPEND);
  send("write", 1, 1, "Z");
  send("write", 2, 0, "g");
  expect([data(send("read", 1, 1, 100)), data(send("read", 1, -1, 100))]).toEqual(["Zcdefg", ""]);
  send("setattr", 1, 0x129, 0o4750, 0, 0, 3, 0, 0, 1_000_000_000, 0);
  const { mode, mtimeMs, ino } = statSync(join(root, "file"));
  expect([text("file"), mode, mtimeMs]).toEqual(["aZc", 0o100750, 1e12]);
  const reply = send("getattr", 1, 0x7ff) as Buffer;
  const numbers = [13, 49, 89].map((at) => Number(reply.readBigUInt64LE(at)));
  expect([reply.length, reply.readUInt32LE(21), ...numbers]).toEqual([153, mode, ino, 3, 1e9]);
});

test("a fid follows a rename, and an open one outlives its name", () => {
  const { send, walk, root } = openShare();
  walk(1, "sub");
  send("lcreate", 1, "new", RDWR, 0o666);
  walk(2, "sub", "new");
  send("renameat", 0, "sub", 0, "moved");
  send("link", 0, 2, "twin");
  expect(statSync(join(root, "twin"))).toMatchObject({ nlink: 2, mode: 0o100666 });
  send("remove", 2);
  send("unlinkat", 0, "twin", 0);
  send("write", 1, 0, "kept");
  expect([data(send("read", 1, 0, 9)), readdirSync(join(root, "moved"))]).toEqual(["kept", []]);
});

test("a large folder is listed whole while it is emptied, with names that are not UTF-8", () => {
  const { send, walk, root } = openShare();
  const names = Array.from({ length: 100 }, (_, i) => `caf\xe9-${1000 + i}`);
  for (const name of names) writeFileSync(Buffer.from(join(root, "sub", name), "latin1"), "");
  [1, 2].forEach((fid) => walk(fid, "sub"));
  send("lopen", 1, 0);
  const found = [];
  for (let offset = 0n, reply; (reply = (send("readdir", 1, offset, 500) as Buffer).subarray(4)).length > 0;) {
    for (let at = 0; at < reply.length; at += 24 + reply.readUInt16LE(at + 22)) {
      offset = reply.readBigUInt64LE(at + 13);
      found.push(reply.toString("latin1", at + 24, at + 24 + reply.readUInt16LE(at + 22)));
      send("unlinkat", 2, found.at(-1)!, 0);
    }
  }
  expect([found, readdirSync(join(root, "sub"))]).toEqual([[".", "..", ...names], []]);
});

test("no request leaves the folder", () => {
  const { send, walk, outside, root } = openShare();
  const before = outside();
  const qids = (reply: number | Buffer) => (reply as Buffer).readUInt16LE();
  expect([qids(walk(1, "..", "secret")), qids(walk(1, "up", "secret")), send("clunk", 1)]).toEqual([1, 1, EBADF]);
  expect([walk(1, "../secret"), send("mkdir", 0, "..", 0o777), send("mknod", 0, "null", 0o20666, 1, 3)]).toEqual([
    EINVAL,
    EINVAL,
    EPERM,
  ]);
  walk(1, "out");
  expect([send("lopen", 1, RDWR), send("setattr", 1, 1, 0o777), send("setattr", 1, 8)]).toEqual([
    ELOOP,
    EOPNOTSUPP,
    EINVAL,
  ]);
  send("link", 0, 1, "twin");
  expect(lstatSync(join(root, "twin")).isSymbolicLink()).toBe(true);
  walk(2);
  expect(send("lcreate", 2, "dangling", RDWR, 0o666)).toBe(ELOOP);

  // A folder that a fid has walked to is swapped for a link.
  walk(3, "sub");
  send("unlinkat", 0, "sub", 0x200);
  send("symlink", 0, "sub", "..");
  expect([readlinkSync(join(root, "sub")), send("unlinkat", 3, "secret", 0)]).toEqual(["..", ENOENT]);
  expect(outside()).toEqual(before);
});

test("a read-only share refuses every change", () => {
  const { send, walk } = openShare({ readOnly: true });
  [1, 2, 3].forEach((fid) => walk(fid, "file"));
  walk(4);
  send("lopen", 2, 0);
  const replies = [
    ...[1, RDWR, 0o1000].map((flags) => send("lopen", 1, flags)),
    ...[1, 2].flatMap((fid) => [1, 8, 0x20].map((valid) => send("setattr", fid, valid))),
    send("lcreate", 4, "new", 0, 0o666),
    send("mkdir", 0, "new", 0o777),
    send("mknod", 0, "new", 0o100666),
    send("symlink", 0, "new", "file"),
    send("link", 0, 1, "new"),
    send("rename", 1, 0, "new"),
    send("unlinkat", 0, "sub", 0x200),
    send("remove", 3),
  ];
  expect(new Set(replies)).toEqual(new Set([EROFS]));
  expect([send("write", 2, 0, "x"), data(send("read", 2, 0, 9))]).toEqual([EBADF, "abcdef"]);
});

test("a message that is cut short or unknown is answered with an error", () => {
  const { send, request, errors } = openShare();
  const message = encode("mkdir", [0, "new"]).subarray(0, 14);
  expect(request(message, 64).reply.readUInt32LE(7)).toBe(EPROTO);
  message.writeUInt32LE(14);
  expect([request(message, 64).reply.readUInt32LE(7), send("xattrwalk", 0, 1, "")]).toEqual([EPROTO, EOPNOTSUPP]);
  request(message.subarray(0, 6), 64);
  expect(errors).toEqual([expect.stringContaining("has no header")]);
});

test("a replay sees what the run saw and changes nothing, and a changed past has its fids back", () => {
  const { send, walk, history, machine, root, text, peek } = openShare({ budget: 1 << 24 });
  walk(1, "file");
  send("lopen", 1, RDWR);
  send("write", 1, 0, "A");
  send("read", 1, 0, 9);
  const read = machine.steps - 1;
  send("clunk", 1);
  writeFileSync(join(root, "file"), "changed");
  finish(history.seek(history.start));
  finish(history.seek(read));
  expect([peek(DATA + 11n, 6).toString(), text("file")]).toEqual(["Abcdef", "changed"]);
  expect(data(send("read", 1, 0, 9))).toBe("changed");
});
