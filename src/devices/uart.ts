import type { Machine } from "../machine.js";
import type { Device } from "../memory/device.js";
import type { ConsoleLine } from "./console-line.js";

const Register = { RBR_THR: 0, IER: 1, IIR_FCR: 2, LCR: 3, MCR: 4, LSR: 5, MSR: 6, SCR: 7 } as const;
const IER = { ERBFI: 0x01, ETBEI: 0x02, MASK: 0x0f };
const IIR = { NONE: 0x01, THR_EMPTY: 0x02, DATA_AVAILABLE: 0x04, FIFOS_ENABLED: 0xc0 };
const FCR = { FIFO_ENABLE: 0x01, RECEIVER_RESET: 0x02 };
const LCR = { DLAB: 0x80 };
const MCR = { DTR: 0x01, RTS: 0x02, OUT1: 0x04, OUT2: 0x08, LOOP: 0x10, MASK: 0x1f };
const LSR = { DR: 0x01, THRE: 0x20, TEMT: 0x40 };
const MSR = { CTS: 0x10, DSR: 0x20, RI: 0x40, DCD: 0x80 };
const LOOPED_SIGNALS = [
  [MCR.DTR, MSR.DSR],
  [MCR.RTS, MSR.CTS],
  [MCR.OUT1, MSR.RI],
  [MCR.OUT2, MSR.DCD],
];
const FIFO_SIZE = 16;
const LINE_ENDS = Buffer.from("\r\n");

/** So many status reads with no output between them show a guest that waits for input. */
const WAITING_POLLS = 16;

/** The next line is kept back for at most so many status reads, for a guest that never stops printing. */
const LINE_HOLD = 20_000;

const INITIAL = {
  ier: 0,
  lcr: 0,
  mcr: MCR.OUT2,
  scr: 0,
  dll: 12,
  dlm: 0,
  fifos: false,
  thrEmptyPending: false,
  looped: [] as readonly number[],
  /** Status reads that will show no input, though some waits. */
  hold: 0,
  /** The port was set up, and no status read has shown input since. */
  fresh: false,
  /** Status reads since the last transfer. */
  polls: 0,
};
type UartState = typeof INITIAL;

/**
 * A 16550A that sends at once. A pipe's input is all there before the guest is ready for it, and drivers throw away what
 * they find early. So input stays on the line, safe from a FIFO reset, and a guest that polls is not shown it right
 * after setting up the port (when it flushes the receiver), or while it works on the last line (when it looks for Ctrl-C).
 */
export class Uart implements Device<UartState> {
  readonly name = "UART";
  readonly size = 0x100;
  private state = { ...INITIAL };
  /** Status reads that no output accounts for. Only the host learns of it, so it is no state. */
  private sparePolls = 0;

  constructor(
    private readonly machine: Machine,
    readonly base: bigint,
    private readonly line: ConsoleLine,
    private readonly setInterrupt: (level: boolean) => void,
  ) {
    line.onChange = () => this.update();
  }

  read(offset: number): bigint {
    const value = this.register(offset);
    const { state } = this;
    if (offset === Register.RBR_THR && !(state.lcr & LCR.DLAB)) this.receive();
    if (offset === Register.IIR_FCR && this.interrupt() === IIR.THR_EMPTY) state.thrEmptyPending = false;
    if (offset === Register.LSR) this.poll();
    this.update();
    return BigInt(value);
  }

  peek(offset: number, size: number): bigint | undefined {
    return size === 1 ? BigInt(this.register(offset)) : undefined;
  }

  write(offset: number, _size: number, word: bigint): boolean {
    const { state } = this;
    const value = Number(word & 0xffn);
    if (state.lcr & LCR.DLAB && offset <= Register.IER) state[offset === Register.IER ? "dlm" : "dll"] = value;
    else if (offset === Register.RBR_THR) this.transmit(value);
    else if (offset === Register.IER) this.enable(value);
    else if (offset === Register.IIR_FCR) this.controlFifos(value);
    else if (offset === Register.LCR) state.lcr = value;
    else if (offset === Register.MCR) state.mcr = value & MCR.MASK;
    else if (offset === Register.SCR) state.scr = value;
    if (offset >= Register.IER && offset <= Register.MCR) Object.assign(state, { fresh: true, hold: 1 });
    this.update();
    return true;
  }

  reset(): void {
    this.restore(INITIAL);
    this.update();
  }

  save(): UartState {
    return { ...this.state };
  }

  restore(state: UartState): void {
    this.state = { ...state };
  }

  private register(offset: number): number {
    const { ier, lcr, mcr, scr, dll, dlm, fifos } = this.state;
    switch (offset) {
      case Register.RBR_THR:
        return lcr & LCR.DLAB ? dll : (this.received() ?? 0);
      case Register.IER:
        return lcr & LCR.DLAB ? dlm : ier;
      case Register.IIR_FCR:
        return this.interrupt() | (fifos ? IIR.FIFOS_ENABLED : 0);
      case Register.LCR:
        return lcr;
      case Register.MCR:
        return mcr;
      case Register.LSR:
        return LSR.THRE | LSR.TEMT | (this.dataReady() ? LSR.DR : 0);
      case Register.MSR:
        if (!(mcr & MCR.LOOP)) return MSR.CTS | MSR.DSR | MSR.DCD;
        return LOOPED_SIGNALS.reduce((msr, [output, input]) => (mcr & output ? msr | input : msr), 0);
      default:
        return offset === Register.SCR ? scr : 0;
    }
  }

  private dataReady(): boolean {
    const { mcr, looped, ier, hold } = this.state;
    if (mcr & MCR.LOOP) return looped.length > 0;
    return this.line.waiting.length > 0 && (hold === 0 || (ier & IER.ERBFI) !== 0);
  }

  private received(): number | undefined {
    const { mcr, looped, ier, fresh } = this.state;
    if (mcr & MCR.LOOP) return looped.at(0);
    return fresh && !(ier & IER.ERBFI) ? undefined : this.line.waiting.at(0);
  }

  private receive(): void {
    const { state } = this;
    const byte = this.received();
    if (byte === undefined) return;
    if (state.mcr & MCR.LOOP) state.looped = state.looped.slice(1);
    else this.line.take(1);
    state.polls = 0;
    state.hold = LINE_ENDS.includes(byte) && this.line.waiting.length > 0 ? LINE_HOLD : 0;
  }

  private poll(): void {
    const { state } = this;
    if (this.dataReady()) state.fresh = false;
    else this.machine.notePoll();
    state.polls = Math.min(state.polls + 1, WAITING_POLLS);
    state.hold = state.polls === WAITING_POLLS ? 0 : Math.max(state.hold - 1, 0);
    if (++this.sparePolls > WAITING_POLLS) this.line.listen();
  }

  private transmit(byte: number): void {
    const { state } = this;
    if (state.mcr & MCR.LOOP) state.looped = [...state.looped, byte].slice(0, FIFO_SIZE);
    else this.line.print(Uint8Array.of(byte));
    state.thrEmptyPending = true;
    state.polls = 0;
    this.sparePolls = Math.max(this.sparePolls - 1, 0);
  }

  private enable(ier: number): void {
    const { state } = this;
    if (ier & ~state.ier & IER.ETBEI) state.thrEmptyPending = true;
    if (ier & IER.ERBFI) this.line.listen();
    state.ier = ier & IER.MASK;
  }

  private controlFifos(fcr: number): void {
    this.state.fifos = (fcr & FCR.FIFO_ENABLE) !== 0;
    if (fcr & FCR.RECEIVER_RESET) this.state.looped = [];
  }

  private interrupt(): number {
    const { ier, thrEmptyPending } = this.state;
    if (ier & IER.ERBFI && this.dataReady()) return IIR.DATA_AVAILABLE;
    return ier & IER.ETBEI && thrEmptyPending ? IIR.THR_EMPTY : IIR.NONE;
  }

  private update(): void {
    this.setInterrupt(this.interrupt() !== IIR.NONE);
  }
}
