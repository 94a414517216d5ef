import { Failure } from "../../host/errno.js";
import type { Disk } from "../disk/disk.js";
import { SECTOR_SIZE } from "../disk/image.js";
import { type Backend, DriverError } from "./backend.js";
import type { Request } from "./request.js";

const Feature = { SEG_MAX: 1 << 2, RO: 1 << 5, BLK_SIZE: 1 << 6, FLUSH: 1 << 9 };
const CONFIG = { size: 24, capacity: 0, segMax: 12, blkSize: 20 };
const HEADER = { size: 16, type: 0, sector: 8 };
const Type = { IN: 0, OUT: 1, FLUSH: 4, GET_ID: 8 };
const Status = { OK: 0, IOERR: 1, UNSUPP: 2 };
const ID_SIZE = 20;
const MAX_SEGMENTS = 254;

/** A long transfer goes in pieces, so that it needs little memory. */
const PIECE = 2 ** 20;

/** The block device. A request is a header, the data, and a last byte for the status. */
export class VirtioBlock implements Backend {
  readonly kind = "disk";
  readonly deviceId = 2;
  readonly features: number;
  readonly config = Buffer.alloc(CONFIG.size);

  constructor(
    private readonly disk: Disk,
    private readonly serial = "",
  ) {
    this.features = Feature.SEG_MAX | Feature.BLK_SIZE | Feature.FLUSH | (disk.readOnly ? Feature.RO : 0);
    this.config.writeBigUInt64LE(BigInt(disk.size / SECTOR_SIZE), CONFIG.capacity);
    this.config.writeUInt32LE(MAX_SEGMENTS, CONFIG.segMax);
    this.config.writeUInt32LE(SECTOR_SIZE, CONFIG.blkSize);
  }

  serve(request: Request, features: number): void {
    if (request.length < HEADER.size) throw new DriverError("a request has no header");
    if (request.room === 0) throw new DriverError("a request has no room for its status");
    let status = Status.IOERR;
    try {
      status = this.perform(request, features);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
    }
    request.write(request.room - 1, Uint8Array.of(status));
  }

  private perform(request: Request, features: number): number {
    const { disk } = this;
    const header = request.read(0, HEADER.size);
    const start = Number(header.readBigUInt64LE(HEADER.sector)) * SECTOR_SIZE;
    switch (header.readUInt32LE(HEADER.type)) {
      case Type.IN:
        return this.transfer(start, request.room - 1, (done, size) =>
          request.write(done, disk.read(start + done, size)),
        );
      case Type.OUT: {
        if (disk.readOnly) return Status.IOERR;
        const status = this.transfer(start, request.length - HEADER.size, (done, size) =>
          disk.write(start + done, request.read(HEADER.size + done, size)),
        );
        // A driver that cannot flush takes each write to be safe once it is done.
        if (!(features & Feature.FLUSH)) disk.flush();
        return status;
      }
      case Type.FLUSH:
        disk.flush();
        return Status.OK;
      case Type.GET_ID:
        request.write(0, Buffer.concat([Buffer.from(this.serial)], Math.min(ID_SIZE, request.room - 1)));
        return Status.OK;
      default:
        return Status.UNSUPP;
    }
  }

  private transfer(start: number, length: number, move: (done: number, size: number) => void): number {
    if (length % SECTOR_SIZE !== 0 || start + length > this.disk.size) return Status.IOERR;
    for (let done = 0; done < length; done += PIECE) move(done, Math.min(PIECE, length - done));
    return Status.OK;
  }
}
