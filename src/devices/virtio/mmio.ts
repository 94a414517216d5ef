/**
 * VIRTIO's memory-mapped transport, in its modern and its legacy form. The store that notifies the device serves all
 * that waits in the queue, within that one step. So nothing is ever under way between steps, and the state to save is
 * little more than the registers.
 */
import type { Machine } from "../../machine/machine.js";
import type { Device } from "../../memory/device.js";
import { bit, fromLittleEndian, hex, PAGE_SIZE } from "../../spec/bits.js";
import { showAccesses } from "../dma.js";
import { peekWord, readPart, writePart } from "../registers.js";
import { type Backend, DriverError } from "./backend.js";
import { legacyLayout, MAX_QUEUE_SIZE, Queue } from "./queue.js";

const Register = {
  MagicValue: 0x000,
  Version: 0x004,
  DeviceID: 0x008,
  VendorID: 0x00c,
  DeviceFeatures: 0x010,
  DeviceFeaturesSel: 0x014,
  DriverFeatures: 0x020,
  DriverFeaturesSel: 0x024,
  GuestPageSize: 0x028,
  QueueSel: 0x030,
  QueueNumMax: 0x034,
  QueueNum: 0x038,
  QueueAlign: 0x03c,
  QueuePFN: 0x040,
  QueueReady: 0x044,
  QueueNotify: 0x050,
  InterruptStatus: 0x060,
  InterruptACK: 0x064,
  Status: 0x070,
  QueueDesc: 0x080,
  QueueDriver: 0x090,
  QueueDevice: 0x0a0,
  SHMLen: 0x0b0,
  SHMEnd: 0x0c0,
  Config: 0x100,
} as const;
const WIDTH = 4;
const MAGIC = 0x74726976;
/** "QEMU". Drivers that were written for `virt` refuse any other. */
const VENDOR = 0x554d4551;

const Status = { DRIVER_OK: 4, FEATURES_OK: 8, DEVICE_NEEDS_RESET: 64 };
const Cause = { USED_BUFFER: 1, CONFIGURATION: 2 };
const Feature = { ANY_LAYOUT: bit(27), INDIRECT_DESC: bit(28), VERSION_1: bit(32) };

const INITIAL = {
  status: 0,
  causes: 0,
  deviceFeaturesWord: 0,
  driverFeaturesWord: 0,
  driverFeatures: 0n,
  selectedQueue: 0,
  size: MAX_QUEUE_SIZE,
  served: 0,
  // The modern interface.
  ready: 0,
  descriptors: 0n,
  available: 0n,
  used: 0n,
  // The legacy one. A driver that never sets the page size gives its queue's address in bytes.
  pageSize: 1,
  alignment: PAGE_SIZE,
  page: 0,
};
type TransportState = typeof INITIAL;

const AREAS: Record<number, "descriptors" | "available" | "used" | undefined> = {
  [Register.QueueDesc]: "descriptors",
  [Register.QueueDriver]: "available",
  [Register.QueueDevice]: "used",
};

export interface TransportOptions {
  readonly legacy?: boolean;
  /** Hears why the device has stopped. */
  readonly onError?: (message: string) => void;
}

export class VirtioMmio implements Device<TransportState> {
  readonly name: string;
  readonly size = 0x1000;
  private readonly features: bigint;
  private state = { ...INITIAL };

  /** With no `backend`, it is an empty slot. */
  constructor(
    private readonly machine: Machine,
    readonly base: bigint,
    private readonly setInterrupt: (level: boolean) => void,
    private readonly backend: Backend | undefined,
    private readonly options: TransportOptions = {},
  ) {
    this.name = `virtio ${backend?.kind ?? "slot"} at ${hex(base)}`;
    const common = Feature.INDIRECT_DESC | (options.legacy ? Feature.ANY_LAYOUT : Feature.VERSION_1);
    this.features = backend ? BigInt(backend.features) | common : 0n;
  }

  /** As on QEMU, an access of the wrong size to a control register reads zero or does nothing. */
  read(offset: number, size: number): bigint | undefined {
    return offset >= Register.Config || (size === WIDTH && offset % WIDTH === 0) ? this.peek(offset, size) : 0n;
  }

  peek(offset: number, size: number): bigint | undefined {
    if (offset < Register.Config) return peekWord(offset, size, (word) => this.register(word));
    const start = offset - Register.Config;
    return this.backend ? fromLittleEndian(this.backend.config.subarray(start, start + size)) : 0n;
  }

  write(offset: number, size: number, word: bigint): boolean {
    const { state, backend } = this;
    if (!backend || size !== WIDTH || offset % WIDTH !== 0) return true;
    const value = Number(word);
    if (offset === Register.DeviceFeaturesSel) state.deviceFeaturesWord = value;
    else if (offset === Register.DriverFeaturesSel) state.driverFeaturesWord = value;
    else if (offset === Register.DriverFeatures) this.takeFeatures(word);
    else if (offset === Register.GuestPageSize) state.pageSize = value;
    else if (offset === Register.QueueSel) state.selectedQueue = value;
    else if (offset === Register.QueueNotify) this.notify(backend, value);
    else if (offset === Register.InterruptACK) this.setCauses(state.causes & ~value);
    else if (offset === Register.Status) this.setStatus(value);
    else if (state.selectedQueue === 0) this.setUpQueue(offset, value);
    return true;
  }

  reset(): void {
    this.restore(INITIAL);
    this.backend?.reset?.();
    this.setCauses(0);
  }

  save(): TransportState {
    return { ...this.state };
  }

  restore(state: TransportState): void {
    this.state = { ...state };
  }

  private register(offset: number): bigint | number {
    const { state, backend, options } = this;
    const hasQueue = backend !== undefined && state.selectedQueue === 0;
    switch (offset) {
      case Register.MagicValue:
        return MAGIC;
      case Register.Version:
        return options.legacy ? 1 : 2;
      case Register.DeviceID:
        return backend?.deviceId ?? 0;
      case Register.VendorID:
        return VENDOR;
      case Register.DeviceFeatures:
        return state.deviceFeaturesWord < 2 ? readPart(this.features, WIDTH * state.deviceFeaturesWord, WIDTH) : 0;
      case Register.QueueNumMax:
        return hasQueue ? MAX_QUEUE_SIZE : 0;
      case Register.QueuePFN:
        return hasQueue ? state.page : 0;
      case Register.QueueReady:
        return hasQueue ? state.ready : 0;
      case Register.InterruptStatus:
        return state.causes;
      case Register.Status:
        return state.status;
      default:
        // All ones say that there is no shared memory.
        return offset >= Register.SHMLen && offset < Register.SHMEnd ? 0xffffffff : 0;
    }
  }

  private takeFeatures(word: bigint): void {
    const { state } = this;
    if (state.driverFeaturesWord >= 2) return;
    state.driverFeatures = writePart(state.driverFeatures, WIDTH * state.driverFeaturesWord, WIDTH, word);
  }

  /** A driver that leaves out VERSION_1 is let through, as xv6's does so. */
  private setStatus(status: number): void {
    const { state } = this;
    if (status === 0) {
      this.reset();
      // Legacy drivers set it once, before their first reset.
      this.state.pageSize = state.pageSize;
      return;
    }
    const refused = !this.options.legacy && state.driverFeatures & ~this.features ? Status.FEATURES_OK : 0;
    state.status = (status & 0xff & ~refused) | (state.status & Status.DEVICE_NEEDS_RESET);
  }

  private setUpQueue(offset: number, value: number): void {
    const { state } = this;
    const area = AREAS[offset & ~WIDTH];
    if (offset === Register.QueueNum) state.size = value;
    else if (!this.options.legacy) {
      if (offset === Register.QueueReady) state.ready = value;
      if (area) state[area] = writePart(state[area], offset & WIDTH, WIDTH, BigInt(value));
    } else if (offset === Register.QueueAlign) state.alignment = value;
    else if (offset === Register.QueuePFN) Object.assign(state, { page: value, served: 0 });
  }

  private notify(backend: Backend, queueIndex: number): void {
    const { state, machine, options } = this;
    const isLive = options.legacy ? state.page !== 0 : state.ready !== 0;
    if (queueIndex !== 0 || !isLive || state.status & Status.DEVICE_NEEDS_RESET) return;
    try {
      this.serve(backend);
    } catch (error) {
      if (!(error instanceof DriverError)) throw error;
      state.status |= Status.DEVICE_NEEDS_RESET;
      if (state.status & Status.DRIVER_OK) this.setCauses(state.causes | Cause.CONFIGURATION);
      machine.journal.tell(() => options.onError?.(`The ${this.name} has stopped, as ${error.message}.`));
    }
    machine.noteWork();
    // That may have been a great deal, so the host gets its chance to pause the guest.
    machine.clock.endSlice();
  }

  private serve(backend: Backend): void {
    const { state, machine } = this;
    const start = BigInt(state.page) * BigInt(state.pageSize);
    const layout = this.options.legacy ? legacyLayout(state.size, start, state.alignment) : state;
    const queue = new Queue(machine.ram, layout, state.served);
    const requests = queue.waiting();
    if (machine.watchpoints.size > 0) showAccesses(machine, this.name, queue.accessesOf(requests));
    for (const request of requests) {
      backend.serve(request, Number(readPart(state.driverFeatures, 0, WIDTH)));
      queue.complete(request);
      state.served = queue.served;
      if (queue.wantsInterrupt) this.setCauses(state.causes | Cause.USED_BUFFER);
    }
  }

  private setCauses(causes: number): void {
    this.state.causes = causes;
    this.setInterrupt(causes !== 0);
  }
}
