import { fail } from "../../host/errno.js";
import type { FolderEntry, HostFile } from "../../host/host-files.js";
import { isWithin } from "../../host/names.js";

const MAX_FIDS = 65_536;

/** What a client's number stands for. */
export interface Fid {
  readonly path: string;
  readonly file?: HostFile;
  readonly appends?: boolean;
  /** An open folder as it was when reading began, so that offsets into it hold while it changes. */
  readonly listing?: readonly FolderEntry[];
}

export type FidTable = ReadonlyMap<number, Fid>;

/** A client's fids. Saved states share the table, which is copied at the first change after each. */
export class Fids {
  private table: FidTable = new Map();
  /** The same table, while no saved state has it. */
  private own: Map<number, Fid> | undefined;

  get all(): Fid[] {
    return [...this.table.values()];
  }

  get(id: number): Fid {
    return this.table.get(id) ?? fail("EBADF");
  }

  add(id: number, fid: Fid): void {
    if (this.table.has(id)) fail("EBADF");
    if (this.table.size >= MAX_FIDS) fail("EMFILE");
    this.set(id, fid);
  }

  set(id: number, fid: Fid): void {
    this.changeable().set(id, fid);
  }

  take(id: number): Fid {
    const fid = this.get(id);
    this.changeable().delete(id);
    return fid;
  }

  /** A fid follows its file through a rename. */
  move(from: string, to: string): void {
    for (const [id, fid] of this.table) {
      if (isWithin(from, fid.path)) this.set(id, { ...fid, path: to + fid.path.slice(from.length) });
    }
  }

  save(): FidTable {
    this.own = undefined;
    return this.table;
  }

  restore(table: FidTable): void {
    [this.table, this.own] = [table, undefined];
  }

  private changeable(): Map<number, Fid> {
    return (this.table = this.own ??= new Map(this.table));
  }
}
