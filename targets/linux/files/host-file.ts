import { fail } from "../../../src/host/errno.js";
import type { FolderEntry } from "../../../src/host/host-files.js";
import type { Kernel } from "../kernel.js";
import type { Handle } from "./handle.js";
import { O, SeekableFile, type Status } from "./open-file.js";

/** A file or a folder of the host's. */
export abstract class HostedFile extends SeekableFile {
  constructor(
    kernel: Kernel,
    flags: number,
    readonly handle: Handle,
  ) {
    super(kernel, flags | O.LARGEFILE);
    handle.hold();
  }

  describe(): string {
    return this.handle.path();
  }

  status(): Status {
    return this.handle.status();
  }

  protected override close(): void {
    this.kernel.locks.release(this);
    this.handle.release();
  }
}

export class RegularFile extends HostedFile {
  readAt(position: number, length: number): Uint8Array {
    return this.handle.read(position, length);
  }

  writeAt(position: number, bytes: Uint8Array): number {
    return this.handle.write(this.flags & O.APPEND ? "end" : position, bytes);
  }
}

export class HostFolder extends HostedFile {
  override list(): FolderEntry[] {
    return this.kernel.ask((host) => host.list(host.pathOf(this.handle.file)));
  }

  readAt(): never {
    fail("EISDIR");
  }

  writeAt(): never {
    fail("EISDIR");
  }
}
