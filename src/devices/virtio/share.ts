import type { HostFiles } from "../../host/host-files.js";
import type { Machine } from "../../machine/machine.js";
import { HEADER_SIZE, MESSAGE_SIZE, Server } from "../9p/server.js";
import { string } from "../9p/wire.js";
import { type Backend, DriverError } from "./backend.js";
import type { Request } from "./request.js";

const MOUNT_TAG = 1;

/** The 9P transport, by which a guest mounts a folder of the host. Each request is one message and its reply. */
export class VirtioShare implements Backend {
  readonly kind = "shared folder";
  readonly deviceId = 9;
  readonly features = MOUNT_TAG;
  readonly config: Uint8Array;
  private readonly server: Server;

  constructor(machine: Machine, files: HostFiles, tag: string) {
    this.server = new Server(machine, files);
    this.config = string(tag);
  }

  serve(request: Request): void {
    if (request.length < HEADER_SIZE) throw new DriverError("a 9P message has no header");
    if (request.room < HEADER_SIZE) throw new DriverError("a 9P message has no room for its reply");
    request.write(0, this.server.answer(request.read(0, MESSAGE_SIZE.most), request.room));
  }

  reset(): void {
    this.server.reset();
  }
}
