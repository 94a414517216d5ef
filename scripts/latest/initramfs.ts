/** A first file system for Debian's kernel: busybox, the modules that are asked for, and a script to run. */
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { busybox, kernelFolder } from "./sid.js";

export interface Contents {
  /** Shell commands. They run once /proc, /sys and /dev are mounted and the modules are in; the power then goes off. */
  readonly script?: string;
  /** Such as `virtio_mmio`, `virtio_blk`, `virtio_rng`, `ext4`, `9p` and `9pnet_virtio`. What they need comes too. */
  readonly modules?: readonly string[];
  /** Executable files, by their paths in the guest. One at `/init` takes the place of the script. */
  readonly files?: Readonly<Record<string, string | Uint8Array>>;
}

export function initramfs({ script = "", modules = [], files = {} }: Contents): Buffer {
  const loaded = withDependencies(modules);
  const init = [
    "#!/bin/busybox sh",
    "/bin/busybox --install -s /bin",
    "mkdir -p /proc /sys /tmp /mnt",
    "mount -t proc proc /proc; mount -t sysfs sys /sys; mount -t devtmpfs dev /dev",
    ...[...loaded.keys()].map((path) => `insmod ${path}`),
    script,
    // A change of the terminal's settings waits until its output has left.
    "stty -echo; poweroff -f\n",
  ];
  const base = { "/init": init.join("\n"), "/bin/busybox": readFileSync(busybox()) };
  return cpio({ ...base, ...Object.fromEntries(loaded), ...files });
}

/** Each module's path in the guest and its bytes, after those of the modules that it depends on. */
function withDependencies(names: readonly string[], found = new Map<string, Buffer>()): Map<string, Buffer> {
  for (const name of names.map((name) => name.replaceAll("-", "_"))) {
    const path = `/lib/modules/${name}.ko`;
    if (found.has(path)) continue;
    const bytes = execFileSync("xz", ["--decompress", "--stdout", moduleFile(name)], { maxBuffer: Infinity });
    const dependencies = /\0depends=([^\0]+)/.exec(bytes.toString("latin1"))?.[1].split(",") ?? [];
    withDependencies(dependencies, found).set(path, bytes);
  }
  return found;
}

function moduleFile(name: string): string {
  const files = readdirSync(kernelFolder(), { recursive: true, encoding: "utf8" });
  const file = files.find((file) => basename(file).replaceAll("-", "_") === `${name}.ko.xz`);
  if (file) return join(kernelFolder(), file);
  throw new Error(`Debian's kernel has no module ${name}. It may be built in.`);
}

const [FOLDER, EXECUTABLE] = [0o40755, 0o100755];

/** An archive in the "newc" format, with the folders that the files lie in. */
export function cpio(files: NonNullable<Contents["files"]>): Buffer {
  const entries = new Map<string, Buffer>();
  for (const [path, contents] of Object.entries(files)) {
    const parts = path.split("/").filter(Boolean);
    for (let depth = 1; depth <= parts.length; depth++) {
      const name = parts.slice(0, depth).join("/");
      entries.set(name, depth < parts.length ? entry(name, FOLDER) : entry(name, EXECUTABLE, Buffer.from(contents)));
    }
  }
  return Buffer.concat([...entries.values(), entry("TRAILER!!!", 0)]);
}

function entry(name: string, mode: number, data = Buffer.alloc(0)): Buffer {
  // Inode, mode, owner, group, links, time, size, four device numbers, the name's size and a checksum.
  const fields = [0, mode, 0, 0, 1, 0, data.length, 0, 0, 0, 0, Buffer.byteLength(name) + 1, 0];
  const header = Buffer.from(`070701${fields.map((field) => field.toString(16).padStart(8, "0")).join("")}${name}\0`);
  return Buffer.concat([header, data].flatMap((part) => [part, Buffer.alloc(-part.length & 3)]));
}
