import * as fs from "node:fs";
import { UserError } from "../../spec/user-error.js";

export const SECTOR_SIZE = 512;

/** Formats that are not raw, by qemu-img's names: what they hold at which offset. */
const FORMATS = [
  { name: "qcow2", at: 0, magic: "QFI\xfb" },
  { name: "qed", at: 0, magic: "QED\0" },
  { name: "vmdk", at: 0, magic: "KDMV" },
  { name: "vhdx", at: 0, magic: "vhdxfile" },
  { name: "vpc", at: 0, magic: "conectix" },
  { name: "vdi", at: 64, magic: "\x7f\x10\xda\xbe" },
];

/** Where a disk's bytes are kept. */
export interface Medium {
  read(position: number, length: number): Uint8Array;
  write(position: number, bytes: Uint8Array): void;
  flush(): void;
}

/** A raw image file, which is read only where it is needed. Beyond its end it holds zeros. */
export class Image implements Medium {
  /** In bytes, rounded up to whole sectors. */
  readonly size: number;
  private readonly descriptor: number;

  constructor(path: string, writable: boolean) {
    const stats = fs.statSync(path);
    if (!stats.isFile()) throw new UserError("this is not a regular file.");
    this.size = Math.ceil(stats.size / SECTOR_SIZE) * SECTOR_SIZE;
    this.descriptor = fs.openSync(path, writable ? "r+" : "r");
    const start = Buffer.from(this.read(0, SECTOR_SIZE)).toString("latin1");
    const format = FORMATS.find(({ at, magic }) => start.startsWith(magic, at));
    if (!format) return;
    this.close();
    const command = `qemu-img convert -f ${format.name} -O raw "${path}" "${path}.raw"`;
    throw new UserError(`this is a ${format.name} image, and only raw ones work. Convert it: ${command}`);
  }

  read(position: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    for (let done = 0, got = 1; done < length && got > 0; done += got) {
      got = fs.readSync(this.descriptor, bytes, done, length - done, position + done);
    }
    return bytes;
  }

  write(position: number, bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length;) {
      done += fs.writeSync(this.descriptor, bytes, done, bytes.length - done, position + done);
    }
  }

  flush(): void {
    fs.fdatasyncSync(this.descriptor);
  }

  close(): void {
    fs.closeSync(this.descriptor);
  }
}
