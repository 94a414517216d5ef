/** A 9P2000.L client, written from the protocol's description. */
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { VirtioShare } from "../../../src/devices/virtio/share.js";
import { HostFiles } from "../../../src/host/host-files.js";
import { scratchDir } from "../../support/cli.js";
import { drive, fields } from "./driver.js";

/** Each request's number, and the sizes of its fields: `s` is a string, and `d` counted data. */
export const MESSAGES = {
  statfs: [8, "4"],
  lopen: [12, "44"],
  lcreate: [14, "4s444"],
  symlink: [16, "4ss4"],
  mknod: [18, "4s4444"],
  rename: [20, "44s"],
  readlink: [22, "4"],
  getattr: [24, "48"],
  setattr: [26, "4444488888"],
  xattrwalk: [30, "44s"],
  readdir: [40, "484"],
  fsync: [50, "44"],
  lock: [52, "414884s"],
  getlock: [54, "41884s"],
  link: [70, "44s"],
  mkdir: [72, "4s44"],
  renameat: [74, "4s4s"],
  unlinkat: [76, "4s4"],
  version: [100, "4s"],
  attach: [104, "44ss4"],
  flush: [108, "2"],
  walk: [110, "442sss"],
  read: [116, "484"],
  write: [118, "48d"],
  clunk: [120, "4"],
  remove: [122, "4"],
} as const;
export type Name = keyof typeof MESSAGES;
export type Value = number | bigint | string;

/** Strings are Latin-1, so that they can hold any bytes. */
export function encode(name: Name, values: Value[]) {
  const [type, layout] = MESSAGES[name];
  const body = Buffer.concat(
    [...layout].map((kind, i) => {
      if (kind !== "s" && kind !== "d") return fields([Number(kind), BigInt(values[i] ?? 0)]);
      const bytes = Buffer.from(String(values[i] ?? ""), "latin1");
      return Buffer.concat([fields([kind === "s" ? 2 : 4, bytes.length]), bytes]);
    }),
  );
  return Buffer.concat([fields([4, body.length + 7], [1, type], [2, 1]), body]);
}

/** A shared folder with links that lead out of it, to files beside it. Fid 0 is its root. */
export function openShare({ readOnly = false, budget = 0 } = {}) {
  const outer = scratchDir();
  const root = join(outer, "root");
  mkdirSync(join(root, "sub"), { recursive: true });
  writeFileSync(join(outer, "secret"), "top secret");
  writeFileSync(join(root, "file"), "abcdef");
  for (const [name, to] of Object.entries({ up: "..", out: join(outer, "secret"), dangling: "../new" })) {
    symlinkSync(to, join(root, name));
  }
  const files = new HostFiles([{ at: "/", source: root, readOnly }]);
  const driver = drive((machine) => new VirtioShare(machine, files, "host"), { budget });

  /** The reply's fields, or the error's number. */
  function send(name: Name, ...values: Value[]) {
    const { written, reply } = driver.request(encode(name, values), 8192);
    return reply[4] === 7 ? reply.readUInt32LE(7) : reply.subarray(7, written);
  }
  const walk = (fid: number, ...names: string[]) => send("walk", 0, fid, names.length, ...names);
  const outside = () => {
    const { mode, mtimeMs, nlink } = statSync(join(outer, "secret"));
    return [readdirSync(outer), readFileSync(join(outer, "secret"), "utf8"), mode, mtimeMs, nlink];
  };
  const text = (name: string) => (existsSync(join(root, name)) ? readFileSync(join(root, name), "utf8") : undefined);
  send("version", 8192, "9P2000.L");
  send("attach", 0, -1);
  return Object.assign(driver, { root, files, send, walk, outside, text });
}
