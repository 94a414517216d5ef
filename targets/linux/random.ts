import { closeSync, openSync, readSync } from "node:fs";

export const MOST_RANDOM_BYTES = 65_536;

/** Every program asks at its start. Loading Node's cryptography would be a good part of that, so the device comes first. */
export function randomBytes(length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  if (process.platform === "win32") return crypto.getRandomValues(bytes);
  const device = openSync("/dev/urandom", "r");
  try {
    for (let done = 0; done < length;) done += readSync(device, bytes, done, length - done, null);
    return bytes;
  } finally {
    closeSync(device);
  }
}
