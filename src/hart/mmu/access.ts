import type { Dialect } from "../cfi/dialect.js";
import { Cause } from "../../spec/cause.js";
import { Table } from "../../memory/layout.js";

/** Permissions, as they stand in a PMP configuration and, one bit higher, in a page-table entry. */
export const Permission = { R: 1, W: 2, X: 4 } as const;
const { R, W, X } = Permission;

export interface Faults {
  readonly misaligned: Cause;
  readonly access: Cause;
  readonly page: Cause;
  readonly guestPage: Cause;
}

const FETCH: Faults = {
  misaligned: Cause.InstructionMisaligned,
  access: Cause.InstructionAccessFault,
  page: Cause.InstructionPageFault,
  guestPage: Cause.InstructionGuestPageFault,
};
const LOAD: Faults = {
  misaligned: Cause.LoadMisaligned,
  access: Cause.LoadAccessFault,
  page: Cause.LoadPageFault,
  guestPage: Cause.LoadGuestPageFault,
};
const STORE: Faults = {
  misaligned: Cause.StoreMisaligned,
  access: Cause.StoreAccessFault,
  page: Cause.StorePageFault,
  guestPage: Cause.StoreGuestPageFault,
};

export interface AccessRules {
  readonly faults: Faults;
  /** What it needs of a page, and of PMP unless `needsOfPmp` says otherwise. */
  readonly needs: number;
  readonly needsOfPmp?: number;
  readonly reads?: boolean;
  readonly writes?: boolean;
  readonly shadow?: boolean;
  /** Devices refuse it. */
  readonly ramOnly?: boolean;
  /** The TLB table that serves it, if one does. */
  readonly table?: Table;
}

const SHADOW = { faults: STORE, shadow: true, ramOnly: true };

const RULES = {
  fetch: { faults: FETCH, needs: X, ramOnly: true, table: Table.fetch },
  load: { faults: LOAD, needs: R, reads: true, table: Table.load },
  store: { faults: STORE, needs: W, writes: true, table: Table.store },
  amo: { faults: STORE, needs: R | W, reads: true, writes: true, table: Table.store },
  "executable-load": { faults: LOAD, needs: X, needsOfPmp: R | X, reads: true, ramOnly: true },
  "manage-block": { faults: STORE, needs: R },
  "zero-block": { faults: STORE, needs: W, writes: true, ramOnly: true, table: Table.store },
  "shadow-load": { ...SHADOW, faults: LOAD, needs: R, reads: true, table: Table.shadowLoad },
  "shadow-store": { ...SHADOW, needs: W, writes: true, table: Table.shadowStore },
  "shadow-swap": { ...SHADOW, needs: R | W, reads: true, writes: true, table: Table.shadowStore },
} satisfies Record<string, AccessRules>;

export type Access = keyof typeof RULES;

/** Generated code names an access by its place here. */
export const ACCESSES = Object.keys(RULES) as Access[];

const POP_AS_STORE: AccessRules = { ...RULES["shadow-load"], faults: STORE, needs: R | W };

export function rulesOf(access: Access, dialect?: Dialect): AccessRules {
  return access === "shadow-load" && dialect?.memory.popIsStore ? POP_AS_STORE : RULES[access];
}

export function permissionNames(permissions: number): string {
  return Object.entries(Permission)
    .filter(([, bit]) => permissions & bit)
    .map(([name]) => name)
    .join(" and ");
}
