import { hex } from "../../spec/bits.js";
import type { ShadowMemoryFault } from "../../spec/violation.js";
import { ENVCFG, STATUS } from "../../spec/fields.js";
import type { Hart } from "../hart.js";
import { isVirtual, Mode, privilegeOf } from "../../spec/mode.js";
import { Trap, type TrapDetails } from "../trap.js";
import { type Access, type AccessRules, type Faults, Permission, permissionNames, rulesOf } from "./access.js";
import {
  findLeaf,
  isShadowPage,
  type Leaf,
  permissionsOf,
  PTE,
  type Scheme,
  type WalkStep,
} from "../../spec/page-table.js";

const { R, W, X } = Permission;

/** What `htinst` and `mtinst` hold when the G-stage refuses an access to a VS-stage page table. */
const PSEUDOINSTRUCTION = { 32: 0x2000n, 64: 0x3000n, write: 0x20n } as const;

/** One access on its way from a virtual to a physical address. It changes nothing until `commit`. */
export class Translation {
  readonly rules: AccessRules;
  /** The offsets in RAM of the page-table entries that it rests on. */
  readonly entries: number[] = [];
  /** It reached a user page from a supervisor's mode. */
  needsSum = false;
  physical = 0n;
  /** Its offset in RAM. Undefined for a device. */
  offset: number | undefined;
  private readonly updates: { offset: number; flags: bigint }[] = [];

  constructor(
    private readonly hart: Hart,
    readonly address: bigint,
    readonly size: number,
    private readonly access: Access,
    readonly mode: Mode,
    private readonly trace?: WalkStep[],
  ) {
    this.rules = rulesOf(access, hart.dialect);
  }

  /** Gives the Trap, if the access takes one. */
  resolve(): this | Trap {
    try {
      return this.walk();
    } catch (trap) {
      if (trap instanceof Trap) return trap;
      throw trap;
    }
  }

  /** A throw costs more than the whole walk, so the page faults that a kernel lives on are returned instead. */
  private walk(): this | Trap {
    const { hart, rules, size } = this;
    if (rules.shadow) this.checkShadowAccess();
    const intermediate = this.firstStage();
    if (intermediate instanceof Trap) return intermediate;
    this.physical = isVirtual(this.mode) ? this.guestStage(intermediate) : intermediate;
    if (this.mode === Mode.M) this.checkShadowRegion();
    const refusal = hart.pmp.refusal(this.physical, size, rules.needsOfPmp ?? rules.needs, this.mode === Mode.M);
    if (refusal) throw this.fault("access", refusal);
    this.offset = hart.system.ram.offsetOf(this.physical);
    if (this.offset === undefined && (rules.ramOnly || !hart.system.bus.deviceAt(this.physical, size))) {
      throw this.fault("access", `there is no RAM${rules.ramOnly ? "" : " or device"} at ${hex(this.physical)}`);
    }
    return this;
  }

  /** Sets the A and D bits. */
  commit(): void {
    for (const { offset, flags } of this.updates) this.hart.system.ram.setPteFlags(offset, Number(flags));
  }

  fault(type: keyof Faults, reason: string, kind?: ShadowMemoryFault["kind"], details?: TrapDetails): Trap {
    const { address, rules } = this;
    kind ??= rules.shadow && type === "access" ? "shadow_access" : undefined;
    return new Trap(rules.faults[type], address, {
      reason,
      shadow: rules.shadow,
      guestVirtual: isVirtual(this.mode),
      violation: kind && { kind, address, reason },
      ...details,
    });
  }

  private checkShadowAccess(): void {
    const { memory } = this.hart.dialect;
    if (this.address % BigInt(this.size) !== 0n) {
      throw this.fault(memory.misaligned, `the address is not a multiple of ${this.size}`, "shadow_misaligned");
    }
    if (this.mode === Mode.M && !memory.inMachineMode) throw this.fault("access", "M-mode has no shadow stack");
  }

  /** The draft's `sspmp`: one PMP entry is M-mode's shadow stack, and nothing else. */
  private checkShadowRegion(): void {
    const { pmp } = this.hart;
    const { shadowEntry } = pmp;
    if (shadowEntry === undefined) return;
    const inside = pmp.match(this.physical, this.size)?.index === shadowEntry;
    const region = `PMP entry ${shadowEntry}, which mseccfg.sspmp makes the shadow stack`;
    if (this.rules.shadow && !inside) throw this.fault("access", `it is outside ${region}`);
    if (this.modifiesOrdinarily() && inside) throw this.fault("access", `it is in ${region}`, "shadow_write");
    if (this.access === "fetch" && inside && pmp.refusal(this.physical, this.size, X, true)) {
      throw this.fault("access", `it is in ${region}`, "shadow_fetch");
    }
  }

  private modifiesOrdinarily(): boolean {
    if (this.access === "manage-block") return this.hart.dialect.memory.managingIsStore;
    return !this.rules.shadow && this.rules.writes === true;
  }

  private firstStage(): bigint | Trap {
    const { hart, mode } = this;
    if (mode === Mode.M) return this.address;
    const { menvcfg, henvcfg } = hart.csr;
    const virtual = isVirtual(mode);
    const scheme = hart.mmu.scheme(virtual ? "VS" : "S");
    if (!scheme) {
      if (!this.rules.shadow) return this.address;
      throw this.fault("access", `${virtual ? "vsatp" : "satp"} is Bare, and a shadow stack needs a shadow page`);
    }
    const envcfg = virtual ? menvcfg & henvcfg : menvcfg;
    const rules = {
      memoryTypes: (envcfg & ENVCFG.PBMTE) !== 0n,
      shadowPages: (envcfg & hart.dialect.master) !== 0n,
      withoutNapot: !hart.isa.has("svnapot"),
    };
    const locate = (entry: bigint, needs: number): bigint => (virtual ? this.guestStage(entry, needs) : entry);
    const leaf = findLeaf(scheme, this.address, rules, (entry, level) =>
      this.readEntry(scheme, locate(entry, R), level),
    );
    if (typeof leaf === "string") return this.fault("page", leaf);

    if (hart.dialect.memory.typeFirst) this.checkPageType(leaf.pte);
    if (leaf.misaligned) return this.fault("page", leaf.misaligned);
    this.checkPrivilege(leaf.pte);
    if (!hart.dialect.memory.typeFirst) this.checkPageType(leaf.pte);
    const mxr = (hart.csr.mstatus | (virtual ? hart.csr.vsstatus : 0n)) & STATUS.MXR;
    const refusal =
      lackOf(leaf.pte, this.rules.needs, mxr) ??
      this.noteUse(scheme, leaf, this.rules.writes, envcfg, (entry) => locate(entry, W));
    return refusal ? this.fault("page", refusal) : leaf.target;
  }

  private checkPageType(pte: bigint): void {
    const { memory } = this.hart.dialect;
    if (isShadowPage(pte)) {
      if (this.access === "fetch") throw this.fault(memory.fetch, "it is in a shadow-stack page", "shadow_fetch");
      if (this.modifiesOrdinarily()) throw this.fault("access", "it is in a shadow-stack page", "shadow_write");
    } else if (this.rules.shadow) {
      const permissions = permissionsOf(pte);
      const xwr = permissions.toString(2).padStart(3, "0");
      throw this.fault(
        permissions === R ? memory.readOnlyPage : "access",
        `its page has xwr = ${xwr}, and a shadow page has 010`,
      );
    }
  }

  private checkPrivilege(pte: bigint): void {
    const user = privilegeOf(this.mode) === Mode.U;
    if (!(pte & PTE.U)) {
      if (user) throw this.fault("page", "the page is not a user page");
    } else if (!user) {
      const status = this.mode === Mode.VS ? this.hart.csr.vsstatus : this.hart.csr.mstatus;
      if (this.access === "fetch") throw this.fault("page", "a supervisor cannot run code from a user page");
      if (!(status & STATUS.SUM)) throw this.fault("page", "it is a user page, and SUM is clear");
      this.needsSum = true;
    }
  }

  /** `forTable` is what an implicit access to a VS-stage page table needs. */
  private guestStage(guestPhysical: bigint, forTable?: number): bigint {
    const { csr, xlen, mmu, isa } = this.hart;
    const scheme = mmu.scheme("G");
    if (!scheme) return guestPhysical;
    const refuse = (reason: string): Trap => {
      const tinst = forTable ? PSEUDOINSTRUCTION[xlen] | (forTable === W ? PSEUDOINSTRUCTION.write : 0n) : 0n;
      return this.fault("guestPage", `in the G-stage, ${reason}`, undefined, { guestPhysical, tinst });
    };
    const rules = {
      memoryTypes: (csr.menvcfg & ENVCFG.PBMTE) !== 0n,
      shadowPages: false,
      withoutNapot: !isa.has("svnapot"),
    };
    const leaf = findLeaf(scheme, guestPhysical, rules, (entry, level) => this.readEntry(scheme, entry, level));
    if (typeof leaf === "string") throw refuse(leaf);
    if (leaf.misaligned) throw refuse(leaf.misaligned);
    if (!(leaf.pte & PTE.U)) throw refuse("the page is not a user page");
    const refusal =
      lackOf(leaf.pte, forTable ?? this.rules.needs, forTable ? 0n : csr.mstatus & STATUS.MXR) ??
      this.noteUse(scheme, leaf, forTable ? forTable === W : this.rules.writes, csr.menvcfg, (entry) => entry);
    if (refusal) throw refuse(refusal);
    return leaf.target;
  }

  /** Plans the update of A and D under Svadu, or says why Svade faults. */
  private noteUse(
    scheme: Scheme,
    leaf: Leaf,
    writes: boolean | undefined,
    envcfg: bigint,
    locate: (entry: bigint) => bigint,
  ): string | undefined {
    const flags = (writes ? PTE.A | PTE.D : PTE.A) & ~leaf.pte;
    if (!flags) return undefined;
    if (!(envcfg & ENVCFG.ADUE)) return `the page's ${flags & PTE.A ? "A" : "D"} bit is clear, and so is ADUE`;
    this.updates.push({ offset: this.entryOffset(scheme, locate(leaf.entry), W), flags });
    return undefined;
  }

  private readEntry(scheme: Scheme, address: bigint, level: number): bigint {
    const offset = this.entryOffset(scheme, address, R);
    const pte = this.hart.system.ram.load(offset, Number(scheme.entrySize));
    this.entries.push(offset);
    this.trace?.push({ stage: scheme.stage, level, address, pte });
    return pte;
  }

  private entryOffset(scheme: Scheme, address: bigint, needs: number): number {
    const refusal = this.hart.pmp.refusal(address, Number(scheme.entrySize), needs, false);
    const offset = this.hart.system.ram.offsetOf(address);
    if (offset !== undefined && !refusal) return offset;
    throw this.fault(
      "access",
      `its page-table entry at ${hex(address)} is out of reach: ${refusal ?? "there is no RAM"}`,
    );
  }
}

/** Says which permissions a page lacks, if any. A shadow page is readable, and MXR makes code so. */
function lackOf(pte: bigint, needs: number, mxr: bigint): string | undefined {
  const permissions = permissionsOf(pte);
  const readable = isShadowPage(pte) || (mxr && permissions & X);
  const missing = needs & ~(readable ? permissions | R : permissions);
  return missing ? `the page does not grant ${permissionNames(missing)}` : undefined;
}
