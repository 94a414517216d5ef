import type { Request } from "./request.js";

/** What stands behind a virtio transport. Each of ours has one queue, and answers every request at once. */
export interface Backend {
  /** For the user, as in "virtio disk". */
  readonly kind: string;
  readonly deviceId: number;
  /** The feature bits of its own kind of device. */
  readonly features: number;
  /** Its configuration space, which never changes. */
  readonly config: Uint8Array;
  /** Throws a `DriverError` where it has no way to answer. `features` are those that the driver took. */
  serve(request: Request, features: number): void;
  /** The driver has reset the device. */
  reset?(): void;
}

/** The driver broke the specification's rules, so that the device cannot go on until it is reset. */
export class DriverError extends Error {}
