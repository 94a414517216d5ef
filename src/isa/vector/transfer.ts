/**
 * The reference for vector loads and stores. It first finds where every element goes, which has no effect, and shows
 * that to the watchpoints. Only then does it move anything, so a stop leaves no trace even in the middle of a vector.
 */
import type { Translation } from "../../hart/mmu/translation.js";
import { Trap } from "../../hart/trap.js";
import { VectorTrap } from "../../hart/vector-unit.js";
import { fromLittleEndian, PAGE_BITS, PAGE_SIZE, pageOffset, toLittleEndian } from "../../spec/bits.js";
import type { ElementAccess } from "../instruction.js";
import type { Run } from "./run.js";
import type { Group } from "./setting.js";

/** Segments lie one after the other from rs1 on, unless `strided` or `indices` says otherwise. */
export interface Transfer {
  readonly stores: boolean;
  readonly fields: readonly Group[];
  readonly strided?: boolean;
  readonly indices?: Group;
  /** How many segments there are, if not `vl`: a number, or the bytes of a mask of `vl` bits. */
  readonly length?: number | "mask";
  readonly faultOnlyFirst?: boolean;
}

/** Bytes that move together, and lie in one page. */
interface Piece {
  readonly index: number;
  /** Where they lie in the registers, and in memory. */
  readonly at: number;
  readonly size: number;
  readonly place: number | Translation;
}

class Plan {
  readonly pieces: Piece[] = [];
  fault: { trap: Trap; index: number } | undefined;

  constructor(
    private readonly r: Run,
    private readonly access: "load" | "store",
  ) {}

  /** Adds all of the bytes, or notes their fault. */
  add(index: number, at: number, address: bigint, size: number): void {
    const { hart } = this.r;
    const room = Math.min(size, PAGE_SIZE - pageOffset(address));
    const place = hart.mmu.plan(hart.wrap(address), room, this.access);
    if (place instanceof Trap) return void (this.fault = { trap: place, index });
    this.pieces.push({ index, at, size: room, place });
    if (room === size) return;
    this.add(index, at + room, address + BigInt(room), size - room);
    const device = this.pieces
      .slice(-2)
      .map((it) => it.place)
      .find(isDevice);
    if (device)
      this.fault ??= { trap: device.fault("access", "an access that crosses a page must stay in RAM"), index };
  }
}

const isDevice = (place: Piece["place"]): place is Translation =>
  typeof place !== "number" && place.offset === undefined;

const endOf = ({ vl }: Run, { length = vl }: Transfer): number => (length === "mask" ? Math.ceil(vl / 8) : length);

/** The active elements in order, each with the index of its segment. */
export function elementsOf(r: Run, transfer: Transfer): (ElementAccess & { index: number })[] {
  const { fields, strided, indices } = transfer;
  const { hart, setting } = r;
  const [size, base] = [fields[0].width / 8, hart.x(setting.op.rs1)];
  const stride = strided ? hart.x(setting.op.rs2) : BigInt(fields.length * size);
  const elements: (ElementAccess & { index: number })[] = [];
  const addSegment = (index: number): void => {
    const start = base + (indices ? r.get(indices, index) : BigInt(index) * stride);
    fields.forEach(({ offset }, field) =>
      elements.push({ index, at: offset + index * size, address: hart.wrap(start + BigInt(field * size)), size }),
    );
  };
  r.eachActive(addSegment, setting.masked, endOf(r, transfer));
  return elements;
}

function planOf(r: Run, transfer: Transfer): Plan {
  const { stores, fields, strided, indices } = transfer;
  const { hart, setting, start } = r;
  const [access, size, end] = [stores ? "store" : "load", fields[0].width / 8, endOf(r, transfer)] as const;
  if (fields.length === 1 && !strided && !indices && !setting.masked && start < end) {
    const whole = new Plan(r, access);
    whole.add(
      start,
      fields[0].offset + start * size,
      hart.x(setting.op.rs1) + BigInt(start * size),
      (end - start) * size,
    );
    if (!whole.fault && !whole.pieces.some(({ place }) => isDevice(place))) return whole;
  }
  // Compiled code needs the TLB to have the pages of inactive elements too.
  if (setting.masked && !strided && !indices) {
    for (const index of [0, end])
      hart.mmu.plan(hart.wrap(hart.x(setting.op.rs1) + BigInt(index * fields.length * size)), 1, access);
  }
  const plan = new Plan(r, access);
  for (const { index, at, address } of elementsOf(r, transfer)) if (!plan.fault) plan.add(index, at, address, size);
  return plan;
}

function move({ hart }: Run, stores: boolean, { index, at, size, place }: Piece): void {
  const { mmu, system, vector } = hart;
  const bytes = vector.bytes.subarray(at, at + size);
  if (typeof place !== "number") mmu.admit(place);
  if (isDevice(place)) {
    // A device may refuse, and cannot say so beforehand.
    vector.vstart = index;
    hart.dirtyVector();
    return stores ? mmu.write(place, fromLittleEndian(bytes)) : bytes.set(toLittleEndian(mmu.read(place), size));
  }
  const offset = typeof place === "number" ? place : ((place as Translation).offset as number);
  if (stores) system.ram.storeBytes(offset, bytes);
  else bytes.set(system.ram.page(offset >>> PAGE_BITS).subarray(offset % PAGE_SIZE, (offset % PAGE_SIZE) + size));
}

export function runTransfer(r: Run, transfer: Transfer): void {
  const { hart } = r;
  const plan = planOf(r, transfer);
  const { fault } = plan;
  const pieces = fault ? plan.pieces.filter(({ index }) => index < fault.index) : plan.pieces;
  for (const { place } of pieces) if (typeof place !== "number") hart.system.watcher.check(hart, [place]);
  const moveAll = (): void => pieces.forEach((piece) => move(r, transfer.stores, piece));
  if (fault && !(transfer.faultOnlyFirst && fault.index > 0)) {
    throw new VectorTrap(fault.trap, () => {
      moveAll();
      hart.vector.vstart = fault.index;
      hart.dirtyVector();
    });
  }
  moveAll();
  if (fault) hart.vector.vl = fault.index;
}
