import type { Machine } from "../machine/machine.js";
import { TIMEBASE } from "../memory/clock.js";
import type { Device } from "../memory/device.js";
import type { ConsoleLine } from "./console-line.js";
import { EarlyInput, WAITING_POLLS } from "./early-input.js";

/** In hertz. A bit takes 16 cycles, times the divisor. */
export const UART_CLOCK = 3_686_400;

const Register = { RBR_THR: 0, IER: 1, IIR_FCR: 2, LCR: 3, MCR: 4, LSR: 5, MSR: 6, SCR: 7 } as const;
const IER = { ERBFI: 0x01, ETBEI: 0x02, ELSI: 0x04, MASK: 0x0f };
const IIR = { NONE: 0x01, THR_EMPTY: 0x02, DATA_AVAILABLE: 0x04, LINE_STATUS: 0x06, TIME_OUT: 0x0c, FIFOS: 0xc0 };
const FCR = { FIFO_ENABLE: 0x01, RECEIVER_RESET: 0x02, TRANSMITTER_RESET: 0x04, TRIGGER_SHIFT: 6 };
const LCR = { WORD_LENGTH: 0x03, TWO_STOP_BITS: 0x04, PARITY: 0x08, DLAB: 0x80 };
const MCR = { DTR: 0x01, RTS: 0x02, OUT1: 0x04, OUT2: 0x08, LOOP: 0x10, MASK: 0x1f };
const LSR = { DR: 0x01, OE: 0x02, THRE: 0x20, TEMT: 0x40 };
const MSR = { CTS: 0x10, DSR: 0x20, RI: 0x40, DCD: 0x80 };
const LOOPED_SIGNALS = [
  [MCR.DTR, MSR.DSR],
  [MCR.RTS, MSR.CTS],
  [MCR.OUT1, MSR.RI],
  [MCR.OUT2, MSR.DCD],
];
const FIFO_SIZE = 16;
const TRIGGER_LEVELS = [1, 4, 8, 14];
const TIME_OUT_CHARACTERS = 4;

const INITIAL = {
  ier: 0,
  lcr: 0,
  mcr: MCR.OUT2,
  scr: 0,
  dll: 12,
  dlm: 0,
  fifos: false,
  trigger: 1,
  thrEmptyPending: false,
  /** The receiver's FIFO. Only what is sent in loopback enters it. */
  looped: [] as readonly number[],
  overrun: false,
  timedOut: false,
};
type UartState = typeof INITIAL;

/**
 * A 16550A that sends at once. The console's input stays on the line until it is read, where it is safe from a FIFO
 * reset and never overruns. It counts as having waited there, so less than the trigger level of it is a time-out at once.
 */
export class Uart implements Device<UartState> {
  readonly name = "UART";
  readonly size = 0x100;
  private state = { ...INITIAL };
  private readonly early = new EarlyInput();
  private readonly setTimer: (ticks: number) => void;
  /** Looks for input that no output accounts for. Only the host learns of it, so it is no state. */
  private sparePolls = 0;

  /** `setInterrupt` is called on the same events as in QEMU, whose PLIC takes each call for a new request. */
  constructor(
    private readonly machine: Machine,
    readonly base: bigint,
    private readonly line: ConsoleLine,
    private readonly setInterrupt: (level: boolean) => void,
  ) {
    machine.attach(this.early);
    line.onChange = () => this.update();
    this.setTimer = machine.clock.addTimer(() => {
      this.state.timedOut = true;
      this.update();
    });
  }

  read(offset: number): bigint {
    const value = this.register(offset);
    if (offset === Register.RBR_THR && !(this.state.lcr & LCR.DLAB)) this.receive();
    if (offset === Register.IIR_FCR && this.interrupt() === IIR.THR_EMPTY) this.acknowledge("thrEmptyPending");
    if (offset === Register.LSR) this.poll();
    return BigInt(value);
  }

  peek(offset: number, size: number): bigint | undefined {
    return size === 1 ? BigInt(this.register(offset)) : undefined;
  }

  write(offset: number, _size: number, word: bigint): boolean {
    const { state } = this;
    const value = Number(word & 0xffn);
    if (offset >= Register.IER && offset <= Register.MCR) {
      this.early.noteSetUp(offset === Register.IIR_FCR || offset === Register.LCR);
    }
    if (state.lcr & LCR.DLAB && offset <= Register.IER) state[offset === Register.IER ? "dlm" : "dll"] = value;
    else if (offset === Register.RBR_THR) this.transmit(value);
    else if (offset === Register.IER) this.enable(value & IER.MASK);
    else if (offset === Register.IIR_FCR) this.controlFifos(value);
    else if (offset === Register.LCR) state.lcr = value;
    else if (offset === Register.MCR) this.controlModem(value & MCR.MASK);
    else if (offset === Register.SCR) state.scr = value;
    return true;
  }

  reset(): void {
    this.restore(INITIAL);
    this.setLooped([]);
    this.update();
  }

  save(): UartState {
    return { ...this.state };
  }

  restore(state: UartState): void {
    this.state = { ...state };
  }

  private register(offset: number): number {
    const { ier, lcr, mcr, scr, dll, dlm, fifos, overrun } = this.state;
    switch (offset) {
      case Register.RBR_THR:
        return lcr & LCR.DLAB ? dll : (this.received() ?? 0);
      case Register.IER:
        return lcr & LCR.DLAB ? dlm : ier;
      case Register.IIR_FCR:
        return this.interrupt() | (fifos ? IIR.FIFOS : 0);
      case Register.LCR:
        return lcr;
      case Register.MCR:
        return mcr;
      case Register.LSR:
        return LSR.THRE | LSR.TEMT | (overrun ? LSR.OE : 0) | (this.dataReady() ? LSR.DR : 0);
      case Register.MSR:
        if (!(mcr & MCR.LOOP)) return MSR.CTS | MSR.DSR | MSR.DCD;
        return LOOPED_SIGNALS.reduce((msr, [output, input]) => (mcr & output ? msr | input : msr), 0);
      default:
        return offset === Register.SCR ? scr : 0;
    }
  }

  /** How many bytes wait on the line, from which loopback cuts the receiver off. */
  private get incoming(): number {
    return this.state.mcr & MCR.LOOP ? 0 : this.line.waiting.length;
  }

  private dataReady(): boolean {
    const { looped, ier } = this.state;
    return looped.length > 0 || (this.incoming > 0 && (!this.early.hidesStatus || (ier & IER.ERBFI) !== 0));
  }

  private received(): number | undefined {
    const { looped, ier } = this.state;
    const hidden = this.incoming === 0 || (this.early.hidesData && !(ier & IER.ERBFI));
    return looped.at(0) ?? (hidden ? undefined : this.line.waiting[0]);
  }

  private receive(): void {
    const { looped } = this.state;
    const byte = this.received();
    if (byte === undefined) this.noteLook(false);
    else if (looped.length > 0) this.setLooped(looped.slice(1));
    else {
      this.line.take(1);
      this.early.noteTaken(byte, this.incoming > 0);
    }
    this.update();
  }

  private poll(): void {
    const found = this.dataReady();
    if (!found) this.machine.notePoll();
    this.noteLook(found);
    this.early.notePoll(found);
    if (this.state.overrun) this.acknowledge("overrun");
  }

  private noteLook(found: boolean): void {
    if (!found && this.incoming > 0) this.early.noteMiss();
    if (++this.sparePolls > WAITING_POLLS) this.line.listen();
  }

  private acknowledge(cause: "thrEmptyPending" | "overrun"): void {
    this.state[cause] = false;
    this.update();
  }

  private transmit(byte: number): void {
    if (this.state.mcr & MCR.LOOP) this.loopBack(byte);
    else this.line.print(Uint8Array.of(byte));
    this.state.thrEmptyPending = true;
    this.early.noteOutput();
    this.sparePolls = Math.max(this.sparePolls - 1, 0);
    this.update();
  }

  /** An overrun loses the new byte if the FIFO is on, and else the old one. */
  private loopBack(byte: number): void {
    const { fifos, looped } = this.state;
    if (looped.length === (fifos ? FIFO_SIZE : 1)) this.state.overrun = true;
    this.setLooped(fifos ? [...looped, byte].slice(0, FIFO_SIZE) : [byte]);
  }

  /** Each change to the FIFO starts the time-out anew. */
  private setLooped(looped: readonly number[]): void {
    const { fifos, lcr, dll, dlm } = Object.assign(this.state, { looped, timedOut: false });
    const bits = 7 + (lcr & LCR.WORD_LENGTH) + (lcr & LCR.PARITY ? 1 : 0) + (lcr & LCR.TWO_STOP_BITS ? 1 : 0);
    const seconds = (TIME_OUT_CHARACTERS * bits * 16 * ((dlm << 8) | dll || 1)) / UART_CLOCK;
    this.setTimer(fifos && looped.length > 0 ? Math.ceil(seconds * TIMEBASE) : Infinity);
  }

  private enable(ier: number): void {
    const { state } = this;
    const old = state.ier;
    // A handler that masks its interrupt has not set the port up: it leaves the input for others to fetch.
    if (old & IER.ERBFI && this.incoming > 0) this.early.reveal();
    if (ier & ~old & IER.ETBEI) state.thrEmptyPending = true;
    if (ier & IER.ERBFI) this.line.listen();
    state.ier = ier;
    if (ier !== old) this.update();
  }

  /** Turning the FIFOs on or off empties them. */
  private controlFifos(fcr: number): void {
    const { state } = this;
    const fifos = (fcr & FCR.FIFO_ENABLE) !== 0;
    if (fifos !== state.fifos || fcr & FCR.RECEIVER_RESET) this.setLooped([]);
    if (fifos !== state.fifos || fcr & FCR.TRANSMITTER_RESET) state.thrEmptyPending = true;
    Object.assign(state, { fifos, trigger: fifos ? TRIGGER_LEVELS[fcr >> FCR.TRIGGER_SHIFT] : 1 });
    this.update();
  }

  private controlModem(mcr: number): void {
    const { incoming } = this;
    this.state.mcr = mcr;
    if (this.incoming !== incoming) this.update();
  }

  private interrupt(): number {
    const { ier, overrun, timedOut, looped, trigger, thrEmptyPending } = this.state;
    if (ier & IER.ELSI && overrun) return IIR.LINE_STATUS;
    if (ier & IER.ERBFI) {
      if (!timedOut && looped.length + this.incoming >= trigger) return IIR.DATA_AVAILABLE;
      if (timedOut || this.incoming > 0) return IIR.TIME_OUT;
    }
    return ier & IER.ETBEI && thrEmptyPending ? IIR.THR_EMPTY : IIR.NONE;
  }

  private update(): void {
    this.setInterrupt(this.interrupt() !== IIR.NONE);
  }
}
