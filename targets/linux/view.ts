/** What a program sees of the host's files: itself, the sysroot, the current folder, the shares and a /tmp of its own. */
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { fail } from "../../src/host/errno.js";
import { HostFiles } from "../../src/host/host-files.js";
import { type Mount, Mounts } from "../../src/host/mounts.js";
import { decodeName, guestPathOf, isWithin } from "../../src/host/names.js";
import { printable } from "../../src/spec/printable.js";
import { checkFolder, concerning } from "../board/files.js";
import type { BoardOptions } from "../board/options.js";
import type { BoardLog } from "../board/platform.js";
import { sharesOf } from "../board/shares.js";
import { makeScratch, removeScratch } from "./scratch.js";

/** Where the cross toolchains of Debian, Arch and Fedora, and riscv-gnu-toolchain, put the target's libraries. */
const USUAL_SYSROOTS = ["/usr/riscv64-linux-gnu/sys-root", "/usr/riscv64-linux-gnu", "/opt/riscv/sysroot"];

/** Libraries look in these places unasked, and do without. What the host has there is not for the program anyway. */
const PROBED =
  /^\/((lib\w*|s?bin|sys|dev|proc|run|var\/run|usr(?!\/share\/.))(\/|$)|usr\/share\/(locale|i18n|\w+info)|etc\/(ld\.so|local|nsswitch|selinux|terminfo|inputrc|ssl|python))/;
/** The C library reads these too, but only after the first. */
const NAME_SERVICE = { first: "/etc/nsswitch.conf", others: /^\/etc\/(passwd|group|hosts?|resolv|services)/ };

export class View {
  readonly files: HostFiles;
  readonly sysroot: string | undefined;
  /** The program and the current folder, as the program names them. */
  readonly program: string;
  readonly folder: string;
  private readonly mounts: Mounts;
  private readonly scratch: string;
  private hinted = false;
  private usesNameService = false;

  constructor(
    program: string,
    options: BoardOptions,
    private readonly log: BoardLog,
  ) {
    const real = (path: string): string => guestPathOf(fs.realpathSync.native(path));
    this.sysroot = findSysroot(options);
    this.program = real(program);
    this.folder = concerning("The current folder", () => real("."));
    const folders = [{ path: ".", readOnly: false }, ...sharesOf(options)].flatMap(({ path, readOnly }) =>
      [...new Set([guestPathOf(path), real(path)])].map((at) => ({ at, source: path, readOnly })),
    );
    this.scratch = makeScratch();
    const [empty, tmp, shm] = ["empty", "tmp", "shm"].map((name) => join(this.scratch, name));
    for (const folder of [empty, tmp, shm]) fs.mkdirSync(folder);

    const isShown = folders.some(({ at }) => isWithin(at, this.program));
    // Of two at one place, the later wins.
    const mounts: Mount[] = [
      ...this.sysrootMounts(folders.some(({ at }) => at === "/")),
      { at: "/tmp", source: tmp },
      { at: "/dev/shm", source: shm },
      ...folders,
      ...["/dev", "/proc"].map((at) => ({ at, source: empty, readOnly: true })),
      ...(isShown && this.folder !== "/" ? [] : [{ at: this.program, source: program, readOnly: true }]),
    ];
    const refuse = (): never => fail("ENOENT");
    this.files = new HostFiles(mounts, refuse);
    this.mounts = new Mounts(mounts, refuse);
  }

  /** The host's file behind a path of the program's. */
  hostPath(path: string): string | undefined {
    try {
      const { host, status } = this.mounts.walk(path, true);
      return host && status && decodeName(host.path);
    } catch {
      return undefined;
    }
  }

  /** Gives the one hint, if the host has what the program has missed. */
  noteMissing(path: string, creating: boolean): void {
    this.usesNameService ||= path === NAME_SERVICE.first;
    const isQuiet = (name: string): boolean =>
      PROBED.test(name) || (this.usesNameService && NAME_SERVICE.others.test(name));
    const wanted = creating ? dirname(path) : path;
    if (this.hinted || isQuiet(path) || !fs.existsSync(wanted)) return;
    const real = fs.realpathSync.native(wanted);
    if (isQuiet(real) || real === "/tmp" || this.hostPath(guestPathOf(real)) === real) return;
    this.hinted = true;
    const folder = printable(fs.statSync(real).isDirectory() ? real : dirname(real));
    this.log.warn(`The program cannot see the host's ${printable(path)}. To show it, add --share ${folder}.`);
  }

  close(): void {
    this.files.closeAll();
    removeScratch(this.scratch);
  }

  /** The sysroot is the root, and is also where the host has it. If a share is the root, it lies over that. */
  private sysrootMounts(isRootTaken: boolean): Mount[] {
    const { sysroot: source } = this;
    if (source === undefined) return [];
    const names = isRootTaken ? fs.readdirSync(source).filter((name) => fs.existsSync(join(source, name))) : [""];
    const roots = names.map((name) => ({ at: `/${name}`, source: join(source, name) }));
    return [...roots, { at: guestPathOf(source), source }].map((mount) => ({ ...mount, readOnly: true }));
  }
}

function findSysroot({ sysroot }: BoardOptions): string | undefined {
  const given = sysroot ?? (process.env.QEMU_LD_PREFIX || undefined);
  if (given === undefined) return USUAL_SYSROOTS.find((folder) => fs.existsSync(join(folder, "lib")));
  concerning(
    sysroot === undefined ? `QEMU_LD_PREFIX, the default of --sysroot, is ${given}` : `--sysroot ${given}`,
    () => checkFolder(given),
  );
  return given;
}
