import type { VirtioRequest } from "./virtio.js";

export interface LoaderFile {
  readonly name: string;
  readonly address?: bigint;
  readonly raw?: boolean;
}

/** What a QEMU command line can say, and our own flags cannot. */
export interface QemuSetup {
  /** The bundled firmware is wanted, even with no kernel for it. */
  readonly firmware?: boolean;
  /** False is Svade: a clear A or D bit faults. */
  readonly hardwareUpdatesAD?: boolean;
  /** Where the UART's output goes, if not to the console: into a file, or nowhere. */
  readonly serial?: { readonly file?: string };
  /** Semihosting's debug channel goes to standard output, not to standard error. */
  readonly semihostingOnConsole?: boolean;
  readonly virtio?: readonly VirtioRequest[];
  readonly legacyVirtio?: boolean;
  /** Files to load. An ELF file goes to its own addresses, unless it is `raw`. */
  readonly files?: readonly LoaderFile[];
  /** Bytes to put in RAM. */
  readonly data?: readonly { readonly address: bigint; readonly bytes: Uint8Array }[];
  /** Harts that start at a loaded file's entry point, or else at an address. */
  readonly starts?: readonly { readonly hart: number; readonly file?: string; readonly address?: bigint }[];
}
