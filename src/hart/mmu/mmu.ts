import { PAGE_BITS, PAGE_SIZE, pageOf, pageOffset } from "../../spec/bits.js";
import { Cause } from "../../spec/cause.js";
import { lengthOf } from "../../spec/encoding.js";
import type { Hart } from "../hart.js";
import { isVirtual, Mode } from "../../spec/mode.js";
import { Trap } from "../trap.js";
import { type Access, rulesOf } from "./access.js";
import { Table } from "../../memory/layout.js";
import { Mark } from "../../memory/marks.js";
import {
  findLeaf,
  isShadowPage,
  type Leaf,
  PTE,
  type Scheme,
  schemeOf,
  type Stage,
  type WalkStep,
} from "../../spec/page-table.js";
import { withoutTag } from "./pointer-masking.js";
import { quickWalk } from "./quick-walk.js";
import { Regime } from "./regime.js";
import { Translation } from "./translation.js";

const ATP_OF = { S: "satp", VS: "vsatp", G: "hgatp" } as const;
/** To split an address without making more BigInts. */
const WHOLE = new BigUint64Array(1);
const HALVES = new Int32Array(WHOLE.buffer);
const ZEROS = new Uint8Array(PAGE_SIZE);
const LENIENT = { memoryTypes: true, shadowPages: true };

/** A hart's way to memory, for all that the TLB does not serve. An access happens whole or throws its Trap. */
export class Mmu {
  private readonly schemes: Partial<Record<Stage, { atp: bigint; scheme: Scheme | undefined }>> = {};
  private signature: string | undefined;

  constructor(private readonly hart: Hart) {}

  get regimeSignature(): string {
    return (this.signature ??= Regime.signatureOf(this.hart));
  }

  /** Call it after a change to `satp`, `vsatp` or `hgatp`. */
  rootChanged(): void {
    if (this.hart.current) this.hart.system.tlb.follow(this.hart);
  }

  /** Call it after a change to anything else that translations depend on, but SUM. */
  regimeChanged(): void {
    this.signature = undefined;
    this.rootChanged();
  }

  /** Where code of the current mode lies in RAM, if the TLB has its page or can get it with no side effect. */
  locateCode(address: bigint): number | undefined {
    return this.quickly(address, 2, "fetch", this.hart.mode);
  }

  /** The engine's three accesses give the trap of their translation, where the others throw it. */
  tryFetch(): number | Trap {
    const { pc, mode } = this.hart;
    const low = this.tryLoad(pc, 2, "fetch", mode);
    if (low instanceof Trap) return low;
    const high = lengthOf(Number(low)) === 2 ? 0n : this.tryLoad(this.hart.wrap(pc + 2n), 2, "fetch", mode);
    return high instanceof Trap ? high : Number(low | (high << 16n));
  }

  tryLoad(pointer: bigint, size: number, access: Access, mode = this.hart.dataMode): bigint | Trap {
    const address = this.untagged(pointer, access, mode);
    const offset = this.quickly(address, size, access, mode);
    if (offset !== undefined) return this.hart.system.ram.load(offset, size);
    const parts = this.prepare(address, size, access, mode);
    if (parts instanceof Trap) return parts;
    const [first, second] = parts;
    return second ? this.read(first) | (this.read(second) << BigInt(8 * first.size)) : this.read(first);
  }

  tryStore(pointer: bigint, size: number, value: bigint, access: Access, mode = this.hart.dataMode): Trap | undefined {
    const address = this.untagged(pointer, access, mode);
    const offset = this.quickly(address, size, access, mode);
    if (offset !== undefined) {
      this.hart.system.ram.store(offset, size, value);
      return undefined;
    }
    // The load of an AMO has shown it to the watchpoints already.
    const parts = this.prepare(address, size, access, mode, access !== "amo");
    if (parts instanceof Trap) return parts;
    const [first, second] = parts;
    this.write(first, value);
    if (second) this.write(second, value >> BigInt(8 * first.size));
    return undefined;
  }

  load(address: bigint, size: number, access: Access = "load", mode?: Mode): bigint {
    return orThrow(this.tryLoad(address, size, access, mode));
  }

  store(address: bigint, size: number, value: bigint, access: Access = "store", mode?: Mode): void {
    orThrow(this.tryStore(address, size, value, access, mode));
  }

  swapShadow(pointer: bigint, size: number, value: bigint): bigint {
    const { dataMode, system } = this.hart;
    const address = this.untagged(pointer);
    const offset =
      this.quickly(address, size, "shadow-swap", dataMode) ??
      (orThrow(this.prepare(address, size, "shadow-swap", dataMode))[0].offset as number);
    const old = system.ram.load(offset, size);
    system.ram.store(offset, size, value);
    return old;
  }

  /** Takes the faults of an access, without making it. */
  check(pointer: bigint, size: number, access: Access): void {
    const address = this.untagged(pointer);
    const mode = this.hart.dataMode;
    if (this.quickly(address, size, access, mode) === undefined)
      orThrow(this.prepare(address, size, access, mode, false));
  }

  requireAligned(address: bigint, size: number, cause: Cause): void {
    if (address % BigInt(size) !== 0n)
      throw new Trap(cause, this.untagged(address), { guestVirtual: isVirtual(this.hart.dataMode) });
  }

  manageBlock(address: bigint, size: number): void {
    this.prepareBlock(this.untagged(address), size, "manage-block");
  }

  zeroBlock(pointer: bigint, size: number): void {
    const address = this.untagged(pointer);
    const offset =
      this.quickly(address & -BigInt(size), size, "zero-block", this.hart.dataMode) ??
      this.prepareBlock(address, size, "zero-block").offset;
    if (offset !== undefined) this.hart.system.ram.storeBytes(offset, ZEROS.subarray(0, size));
  }

  /** The address that an instruction reaches through `pointer`. */
  untagged(pointer: bigint, access: Access = "load", mode = this.hart.dataMode): bigint {
    const isData = access !== "fetch" && access !== "executable-load";
    return this.hart.masksPointers && isData ? withoutTag(this.hart, pointer, mode) : pointer;
  }

  /**
   * For an instruction of many accesses: where one within a page would go, with no side effect. A number is an offset in
   * RAM that needs nothing more. A Translation must be shown to the watcher, and then given to `admit`.
   */
  plan(pointer: bigint, size: number, access: Access): number | Translation | Trap {
    const { hart } = this;
    const address = this.untagged(pointer);
    return (
      this.quickly(address, size, access, hart.dataMode) ??
      new Translation(hart, address, size, access, hart.dataMode).resolve()
    );
  }

  admit(part: Translation): void {
    part.commit();
    this.remember(part);
  }

  /** What an access in the current mode would reach, or the trap that it would take. It has no side effects. */
  resolve(address: bigint, access: Access, trace?: WalkStep[]): bigint | Trap {
    const size = access.startsWith("shadow") ? this.hart.xlen / 8 : 1;
    const found = new Translation(this.hart, address, size, access, this.hart.mode, trace).resolve();
    return found instanceof Trap ? found : found.physical;
  }

  /** The first halfword that a fetch in `mode` would get, or its trap. It has no side effects. */
  peekInstruction(address: bigint, mode: Mode): number | Trap {
    const cached = this.quickly(address, 2, "fetch", mode);
    const found =
      cached === undefined ? new Translation(this.hart, address, 2, "fetch", mode).resolve() : { offset: cached };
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
      const part =
        physical === undefined
          ? this.hart.system.peekUnmapped(this.hart, at, wanted)
          : this.hart.system.bus.peek(physical, wanted);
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

  /** Whether the current mode's page tables make `address` writable and not executable. */
  isWritableData(address: bigint): boolean {
    const leaf = this.firstStageLeaf(address);
    return typeof leaf === "object" && (leaf.pte & (PTE.W | PTE.X)) === PTE.W;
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
    return typeof leaf === "string" || leaf.misaligned ? undefined : leaf;
  }

  /** The offset in RAM of an access that needs no more than the TLB, or the common walk that fills it. */
  private quickly(address: bigint, size: number, access: Access, mode: Mode): number | undefined {
    const { hart } = this;
    const { tlb, ram } = hart.system;
    const rules = rulesOf(access, hart.dialect);
    const { table } = rules;
    WHOLE[0] = address;
    const [low, high] = [HALVES[0], HALVES[1]];
    const inPage = low & (PAGE_SIZE - 1);
    if (table === undefined || !hart.current || inPage + size > PAGE_SIZE || (rules.shadow && low & (size - 1))) {
      return undefined;
    }
    const offset = tlb.lookup(mode, table, low, high);
    if (offset !== undefined) return offset;
    const marked = rules.writes ? tlb.lookup(mode, (table + 1) as Table, low, high) : undefined;
    if (marked !== undefined) return ram.marks.has(Mark.Watched, marked, size) ? undefined : marked;
    const page = quickWalk(hart, mode, rules, low, high);
    return page === undefined ? undefined : page * PAGE_SIZE + inPage;
  }

  /** Does all that comes before the access itself. One that crosses a page has two parts. */
  private prepare(address: bigint, size: number, access: Access, mode: Mode, watched = true): Translation[] | Trap {
    const { hart } = this;
    const room = PAGE_SIZE - pageOffset(address);
    const whole = size <= room || access.startsWith("shadow");
    const first = new Translation(hart, address, whole ? size : room, access, mode).resolve();
    if (first instanceof Trap) return first;
    const parts = [first];
    if (!whole) {
      parts.push(
        orThrow(
          new Translation(
            hart,
            this.untagged(hart.wrap(address + BigInt(room)), access, mode),
            size - room,
            access,
            mode,
          ).resolve(),
        ),
      );
      const device = parts.find(({ offset }) => offset === undefined);
      if (device) throw device.fault("access", "an access that crosses a page must stay in RAM");
    }
    if (watched) hart.system.watcher.check(hart, parts);
    for (const part of parts) this.admit(part);
    return parts;
  }

  /** A cache-block instruction works on the block around `address`, but its faults name `address`. */
  private prepareBlock(address: bigint, size: number, access: Access): Translation {
    const found = this.prepare(address & -BigInt(size), size, access, this.hart.dataMode);
    if (!(found instanceof Trap)) return found[0];
    const blockRefused = found.cause === Cause.StoreGuestPageFault && !found.tinst;
    const guestPhysical = found.guestPhysical + (blockRefused ? address - found.tval : 0n);
    throw new Trap(found.cause, address, { ...found, guestPhysical });
  }

  /** Enters a page in the TLB, if every access of that kind to it would pass as this one did. */
  private remember(translation: Translation): void {
    const { pmp, current, system, masksPointers } = this.hart;
    const { address, physical, offset, mode, rules, entries, needsSum } = translation;
    const { table } = rules;
    if (!current || table === undefined || offset === undefined || !pmp.isUniform(pageOf(physical), PAGE_SIZE)) return;
    // A hypervisor's load or store may mask less than the guest's own would.
    if (masksPointers && table !== Table.fetch && withoutTag(this.hart, address, mode, mode) !== address) return;
    if (!system.watcher.admit(translation, offset, table)) return;
    WHOLE[0] = address;
    system.tlb.fill(mode, table, HALVES[0], HALVES[1], offset >>> PAGE_BITS, needsSum, entries, entries.length);
  }

  read(part: Translation): bigint {
    const { ram, bus, clock } = this.hart.system;
    if (part.offset !== undefined) return ram.load(part.offset, part.size);
    const value = bus.read(part.physical, part.size);
    if (value === undefined) throw part.fault("access", "the device does not take this read");
    clock.stall("device");
    return value;
  }

  write(part: Translation, value: bigint): void {
    const { ram, bus, clock } = this.hart.system;
    if (part.offset !== undefined) return ram.store(part.offset, part.size, value);
    if (!bus.write(part.physical, part.size, value)) throw part.fault("access", "the device does not take this write");
    clock.stall("device");
  }
}

function orThrow<Result>(result: Result | Trap): Result {
  if (result instanceof Trap) throw result;
  return result;
}
