import type { Attributes, HostFile } from "../../../src/host/host-files.js";
import type { FileStatus } from "../../../src/host/status.js";
import type { Kernel } from "../kernel.js";
import type { FileBacking } from "../memory/backing.js";

/** The same under every name of a file. */
export function identityOf({ dev, ino }: FileStatus): string {
  return `${dev}:${ino}`;
}

/** A host's file or folder, open as long as a descriptor or a mapping holds it. It keeps mappings and the file in step. */
export class Handle {
  private users = 0;

  private constructor(
    private readonly kernel: Kernel,
    readonly file: HostFile,
    readonly identity: string,
  ) {}

  static open(kernel: Kernel, path: string, flags: number, mode?: number): Handle {
    const { file, status } = kernel.ask((host) => {
      const file = host.open(path, flags, mode);
      return { file, status: host.status(file) };
    });
    const handle = new Handle(kernel, Object.freeze(file), identityOf(status));
    if (status.size === 0) handle.backing?.noteTruncation(0);
    return handle;
  }

  hold(): this {
    this.users++;
    return this;
  }

  release(): void {
    if (--this.users === 0) this.kernel.machine.journal.tell(() => this.kernel.host.close(this.file));
  }

  /** Holds it while `action` runs. */
  use<Result>(action: (handle: Handle) => Result): Result {
    try {
      return action(this.hold());
    } finally {
      this.release();
    }
  }

  /** Where it is now. */
  path(): string {
    return this.kernel.ask((host) => host.pathOf(this.file));
  }

  status(): FileStatus {
    return this.kernel.ask((host) => host.status(this.file));
  }

  read(position: number, length: number): Uint8Array {
    const bytes = this.kernel.ask((host) => host.read(this.file, position, length));
    return this.backing?.overlay(position, bytes) ?? bytes;
  }

  /** Gives the position after the bytes. */
  write(position: number | "end", bytes: Uint8Array): number {
    const end = this.kernel.ask((host) => host.write(this.file, position, bytes));
    this.backing?.noteWrite(end - bytes.length, bytes);
    return end;
  }

  change(attributes: Attributes): void {
    this.kernel.ask((host) => host.setAttributes(this.file, attributes));
    if (attributes.size !== undefined) this.backing?.noteTruncation(attributes.size);
  }

  private get backing(): FileBacking | undefined {
    return this.kernel.fileCache.find(this.identity);
  }
}
