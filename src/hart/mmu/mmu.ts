import { PAGE_BITS, PAGE_SIZE, pageOf, pageOffset } from "../bits.js";
import { Cause } from "../hart/cause.js";
import type { Hart } from "../hart/hart.js";
import { isVirtual, Mode } from "../hart/mode.js";
import { Trap } from "../hart/trap.js";
import { lengthOf } from "../isa/instruction.js";
import type { Access } from "./access.js";
import { Table } from "./layout.js";
import { Mark } from "./marks.js";
import { findLeaf, isShadowPage, type Leaf, type Scheme, schemeOf, type Stage, type WalkStep } from "./page-table.js";
import { Translation } from "./translation.js";

const ATP_OF = { S: "satp", VS: "vsatp", G: "hgatp" } as const;
const LENIENT = { memoryTypes: true, shadowPages: true };

/** A hart's way to memory, for all that the TLB does not serve. An access happens whole or throws its Trap. */
export class Mmu {
  private readonly schemes: Partial<Record<Stage, { atp: bigint; scheme: Scheme | undefined }>> = {};

  constructor(private readonly hart: Hart) {}

  fetch(): number {
    const half = (address: bigint): number =>
      Number(this.read(this.prepare(this.hart.wrap(address), 2, "fetch", this.hart.mode)[0]));
    const low = half(this.hart.pc);
    return lengthOf(low) === 2 ? low : (low | (half(this.hart.pc + 2n) << 16)) >>> 0;
  }

  load(address: bigint, size: number, access: Access = "load", mode = this.hart.dataMode): bigint {
    const [first, second] = this.prepare(address, size, access, mode);
    return second ? this.read(first) | (this.read(second) << BigInt(8 * first.size)) : this.read(first);
  }

  store(address: bigint, size: number, value: bigint, access: Access = "store", mode = this.hart.dataMode): void {
    // The load of an AMO has shown it to the watchpoints already.
    const [first, second] = this.prepare(address, size, access, mode, access !== "amo");
    this.write(first, value);
    if (second) this.write(second, value >> BigInt(8 * first.size));
  }

  swapShadow(address: bigint, size: number, value: bigint): bigint {
    const [entry] = this.prepare(address, size, "shadow-swap", this.hart.dataMode);
    const old = this.read(entry);
    this.write(entry, value);
    return old;
  }

  /** Takes the faults of an access, without making it. */
  check(address: bigint, size: number, access: Access): void {
    this.prepare(address, size, access, this.hart.dataMode, false);
  }

  requireAligned(address: bigint, size: number, cause: Cause): void {
    if (address % BigInt(size) !== 0n) throw new Trap(cause, address, { guestVirtual: isVirtual(this.hart.dataMode) });
  }

  manageBlock(address: bigint, size: number): void {
    this.prepareBlock(address, size, "manage-block");
  }

  zeroBlock(address: bigint, size: number): void {
    const { offset } = this.prepareBlock(address, size, "zero-block");
    if (offset !== undefined) this.hart.system.ram.storeBytes(offset, new Uint8Array(size));
  }

  /** What an access in the current mode would reach, or the trap that it would take. It has no side effects. */
  resolve(address: bigint, access: Access, trace?: WalkStep[]): bigint | Trap {
    const size = access.startsWith("shadow") ? this.hart.xlen / 8 : 1;
    const found = attempt(new Translation(this.hart, address, size, access, this.hart.mode, trace));
    return found instanceof Trap ? found : found.physical;
  }

  /** The first halfword that a fetch in `mode` would get, or its trap. It has no side effects. */
  peekInstruction(address: bigint, mode: Mode): number | Trap {
    const cached = this.hart.tlb.lookup(mode, Table.fetch, address);
    const found =
      cached === undefined ? attempt(new Translation(this.hart, address, 2, "fetch", mode)) : { offset: cached };
    return found instanceof Trap ? found : this.hart.system.ram.data.getUint16(found.offset ?? 0, true);
  }

  /** Where `address` maps in the current mode, whatever the permissions. */
  probe(address: bigint): bigint | undefined {
    const leaf = this.firstStageLeaf(address);
    return leaf && this.probeGuest(leaf === "untranslated" ? address : leaf.target);
  }

  /** Reads as a debugger does, as far as there is something to read. */
  peek(address: bigint, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    let done = 0;
    while (done < length) {
      const at = this.hart.wrap(address + BigInt(done));
      const wanted = Math.min(length - done, PAGE_SIZE - pageOffset(at));
      const physical = this.probe(at);
      const part = physical === undefined ? [] : this.hart.system.bus.peek(physical, wanted);
      bytes.set(part, done);
      done += part.length;
      if (part.length < wanted) break;
    }
    return bytes.subarray(0, done);
  }

  /** Whether `address` is shadow memory. Undefined where the current mode does not mark memory. */
  isShadow(address: bigint): boolean | undefined {
    const { mode, pmp } = this.hart;
    if (mode === Mode.M)
      return pmp.shadowEntry === undefined ? undefined : pmp.match(address, 1)?.index === pmp.shadowEntry;
    const leaf = this.firstStageLeaf(address);
    return leaf === "untranslated" ? undefined : leaf !== undefined && isShadowPage(leaf.pte);
  }

  /** Undefined is Bare. */
  scheme(stage: Stage): Scheme | undefined {
    const atp = this.hart.csr[ATP_OF[stage]];
    if (this.schemes[stage]?.atp !== atp) this.schemes[stage] = { atp, scheme: schemeOf(this.hart.xlen, stage, atp) };
    return this.schemes[stage].scheme;
  }

  private firstStageLeaf(address: bigint): Leaf | "untranslated" | undefined {
    const { mode } = this.hart;
    const scheme = mode === Mode.M ? undefined : this.scheme(isVirtual(mode) ? "VS" : "S");
    return scheme ? this.probeLeaf(scheme, address, (entry) => this.probeGuest(entry)) : "untranslated";
  }

  private probeGuest(address: bigint): bigint | undefined {
    const scheme = isVirtual(this.hart.mode) ? this.scheme("G") : undefined;
    return scheme ? this.probeLeaf(scheme, address, (entry) => entry)?.target : address;
  }

  private probeLeaf(scheme: Scheme, address: bigint, locate: (entry: bigint) => bigint | undefined): Leaf | undefined {
    const { ram } = this.hart.system;
    const leaf = findLeaf(scheme, address, LENIENT, (entry) => {
      const physical = locate(entry);
      const offset = physical === undefined ? undefined : ram.offsetOf(physical);
      return offset === undefined ? 0n : ram.load(offset, Number(scheme.entrySize));
    });
    return typeof leaf === "string" ? undefined : leaf;
  }

  /** Does all that comes before the access itself. One that crosses a page has two parts. */
  private prepare(address: bigint, size: number, access: Access, mode: Mode, watched = true): Translation[] {
    const { hart } = this;
    const room = PAGE_SIZE - pageOffset(address);
    const whole = size <= room || access.startsWith("shadow");
    const parts = [new Translation(hart, address, whole ? size : room, access, mode).resolve()];
    if (!whole) {
      parts.push(new Translation(hart, hart.wrap(address + BigInt(room)), size - room, access, mode).resolve());
      const device = parts.find(({ offset }) => offset === undefined);
      if (device) throw device.fault("access", "an access that crosses a page must stay in RAM");
    }
    if (watched) hart.system.watcher.check(hart, parts);
    for (const part of parts) {
      part.commit();
      this.remember(part);
    }
    return parts;
  }

  /** A cache-block instruction works on the block around `address`, but its faults name `address`. */
  private prepareBlock(address: bigint, size: number, access: Access): Translation {
    try {
      return this.prepare(address & -BigInt(size), size, access, this.hart.dataMode)[0];
    } catch (trap) {
      if (!(trap instanceof Trap)) throw trap;
      const blockRefused = trap.cause === Cause.StoreGuestPageFault && !trap.tinst;
      const guestPhysical = trap.guestPhysical + (blockRefused ? address - trap.tval : 0n);
      throw new Trap(trap.cause, address, { ...trap, guestPhysical });
    }
  }

  /** Enters a page in the TLB, if every access of that kind to it would pass as this one did. */
  private remember(translation: Translation): void {
    const { pmp, tlb, system } = this.hart;
    const { address, physical, offset, mode, rules, entries, needsSum } = translation;
    const { table } = rules;
    if (table === undefined || offset === undefined || !pmp.isUniform(pageOf(physical), PAGE_SIZE)) return;
    if (!system.watcher.admit(translation, offset, table)) return;
    const { marks } = system.ram;
    for (const entry of entries) marks.set(Mark.PageTable, entry, 1);
    const page = offset >>> PAGE_BITS;
    if (rules.writes) system.openForStores(page);
    tlb.fill(mode, rules.writes && marks.isGuarded(page) ? ((table + 1) as Table) : table, address, offset, needsSum);
  }

  private read(part: Translation): bigint {
    const { ram, bus, clock } = this.hart.system;
    if (part.offset !== undefined) return ram.load(part.offset, part.size);
    const value = bus.read(part.physical, part.size);
    if (value === undefined) throw part.fault("access", "the device does not take this read");
    clock.stall("device");
    return value;
  }

  private write(part: Translation, value: bigint): void {
    const { ram, bus, clock } = this.hart.system;
    if (part.offset !== undefined) return ram.store(part.offset, part.size, value);
    if (!bus.write(part.physical, part.size, value)) throw part.fault("access", "the device does not take this write");
    clock.stall("device");
  }
}

function attempt(translation: Translation): Translation | Trap {
  try {
    return translation.resolve();
  } catch (trap) {
    if (trap instanceof Trap) return trap;
    throw trap;
  }
}
