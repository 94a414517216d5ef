import { statSync } from "node:fs";
import { resolve } from "node:path";
import { Disk, type DiskMode } from "../../src/devices/disk/disk.js";
import type { Backend } from "../../src/devices/virtio/backend.js";
import { VirtioBlock } from "../../src/devices/virtio/block.js";
import { VirtioEntropy } from "../../src/devices/virtio/entropy.js";
import { VirtioShare } from "../../src/devices/virtio/share.js";
import { HostFiles } from "../../src/host/host-files.js";
import { UserError } from "../../src/spec/user-error.js";
import type { Workbench } from "./devices.js";
import { checkFolder, concerning } from "./files.js";
import { VIRTIO_SLOTS } from "./memory-map.js";
import type { BoardOptions } from "./options.js";
import { sharesOf } from "./shares.js";

const WRITE = ",write";

/** A device that is wanted: in `slot`, or else in any that is free. */
export type VirtioRequest = { readonly slot?: number } & (
  | { readonly kind: "disk"; readonly path: string; readonly mode: DiskMode; readonly serial?: string }
  | { readonly kind: "share"; readonly path: string; readonly readOnly: boolean; readonly tag: string }
  | { readonly kind: "entropy" }
);

export interface VirtioSlot {
  readonly number: number;
  readonly request?: VirtioRequest;
}

/**
 * The slots, in the order in which they are filled and the device tree lists them, so that the first disk is `vda`.
 * QEMU starts at the top. A board that has no use for them has none.
 */
export function virtioSlots(options: BoardOptions): VirtioSlot[] {
  const requests = [...(options.qemu?.virtio ?? []), ...requestsOfFlags(options)];
  if (requests.length === 0 && options.like !== "qemu") return [];
  if (requests.length > VIRTIO_SLOTS) {
    throw new UserError(`There are ${VIRTIO_SLOTS} virtio slots, and ${requests.length} disks, folders and devices.`);
  }
  const numbers = Array.from({ length: VIRTIO_SLOTS }, (_, n) => (options.qemu ? VIRTIO_SLOTS - 1 - n : n));
  for (const request of requests) {
    const { slot } = request;
    if (slot !== undefined && (slot >= VIRTIO_SLOTS || requests.find((other) => other.slot === slot) !== request)) {
      throw new UserError(`virtio-mmio-bus.${slot} is not free. There are ${VIRTIO_SLOTS}, for one device each.`);
    }
  }
  checkOneWriter(requests);
  const unplaced = requests.filter(({ slot }) => slot === undefined);
  return numbers.map((number) => ({
    number,
    request: requests.find(({ slot }) => slot === number) ?? unplaced.shift(),
  }));
}

function requestsOfFlags(options: BoardOptions): VirtioRequest[] {
  const disks = (options.disk ?? []).map((text): VirtioRequest =>
    text.endsWith(WRITE)
      ? { kind: "disk", path: text.slice(0, -WRITE.length), mode: "write" }
      : { kind: "disk", path: text, mode: "memory" },
  );
  const shares = sharesOf(options).map((share, n): VirtioRequest => ({
    kind: "share",
    ...share,
    tag: `host${n || ""}`,
  }));
  return [...disks, ...shares];
}

/** Two disks on one file would each overwrite what the other has written. */
function checkOneWriter(requests: readonly VirtioRequest[]): void {
  const disks = requests.filter((request) => request.kind === "disk");
  const files = disks.map(({ path }) => concerning(path, () => statSync(path, { bigint: true })));
  const shared = disks.find(
    ({ mode }, n) =>
      mode === "write" && files.filter(({ dev, ino }) => dev === files[n].dev && ino === files[n].ino).length > 1,
  );
  if (shared) throw new UserError(`${shared.path} is written as one disk, so it cannot be another too.`);
}

export function openBackend(
  { machine, onClose }: Workbench,
  request: VirtioRequest,
  onError: (message: string) => void,
): Backend {
  if (request.kind === "entropy") return new VirtioEntropy(machine);
  const { path } = request;
  if (request.kind === "disk") {
    const disk = concerning(path, () => new Disk(machine, path, request.mode, onError));
    onClose(() => disk.close());
    return new VirtioBlock(disk, request.serial);
  }
  concerning(path, () => checkFolder(path));
  const files = new HostFiles([{ at: "/", source: resolve(path), readOnly: request.readOnly }]);
  onClose(() => files.closeAll());
  return new VirtioShare(machine, files, request.tag);
}
