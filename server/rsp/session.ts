import { setImmediate } from "node:timers/promises";
import type { Logger } from "pino";
import { UserError } from "../../src/spec/user-error.js";
import type { DebugTarget } from "../../targets/debug/target.js";
import type { Thread } from "../../targets/debug/threads.js";
import type { ConsoleQueue } from "./console-queue.js";
import type { Debuggee } from "./debuggee.js";
import { threadOrFirst, toHex } from "./fields.js";
import { errorText, frame, FrameReader, type Frame } from "./framing.js";
import {
  ERROR_TEXT,
  MALFORMED,
  REFUSED,
  UNSUPPORTED,
  type Client,
  type Context,
  type Packet,
  type Reply,
} from "./packet.js";
import { findPacket } from "./packets/index.js";

/** Enough of a connection's first bytes to know HTTP or TLS, which a web page can aim at a local port. */
const OPENING_LENGTH = 32;
const HTTP_OPENING = /^[A-Z]{3,} \S/;
const TLS_OPENING = "\x16\x03";
const LOGGED_LENGTH = 200;
/** A packet that comes this long after a monitor command was not just sent on its heels. */
const GIVEN_UP_MS = 1000;

/** Where a session's bytes go. */
export interface Link {
  write(bytes: string): void;
  /** Set while the client is behind with its reading. */
  readonly backlog: Promise<void> | undefined;
  end(): void;
}

interface Operation {
  readonly packet: Packet;
  readonly controller: AbortController;
  readonly started: number;
  finished?: Promise<void>;
  /** The client has moved on, and wants no reply. */
  abandoned?: boolean;
}

/**
 * One client's conversation, as a state machine over bytes. It is new until its first packet, which halts the guest.
 * From then on it is idle or has one operation under way, until it ends.
 */
export class Session implements Context {
  readonly client: Client = {
    features: [],
    acknowledges: true,
    extended: false,
    launched: false,
    passed: [],
    files: new Map(),
  };
  /** A client has sent a packet. Until then it may be a mere probe of the port, which must disturb nothing. */
  attached = false;

  private readonly reader = new FrameReader();
  private opening = "";
  private operation: Operation | undefined;
  private ending = false;
  private ended = false;
  private lastSent = "";
  /** Ctrl-C has crossed a stop reply on the wire. By the protocol, it halts the next run. */
  private interruptQueued = false;

  constructor(
    readonly debuggee: Debuggee,
    private readonly console: ConsoleQueue,
    private readonly link: Link,
    private readonly log: Logger,
  ) {}

  get target(): DebugTarget {
    return this.debuggee.target;
  }

  get thread(): Thread {
    return threadOrFirst(this.target, this.client.selected);
  }

  get signal(): AbortSignal {
    return this.operation?.controller.signal ?? AbortSignal.abort();
  }

  /** Takes the next bytes from the client. Wait for it before giving more. */
  async receive(bytes: string): Promise<void> {
    if (this.opening.length < OPENING_LENGTH && this.opensAsWeb(bytes)) {
      this.log.warn("Dropped a connection that speaks HTTP, not GDB's protocol.");
      return this.close();
    }
    for (const received of this.reader.read(bytes)) {
      if (received.kind !== "interrupt" && this.link.backlog) await this.link.backlog;
      if (this.ended) return;
      await this.accept(received);
    }
  }

  print(text: string): void {
    if (this.operation?.abandoned && this.operation.packet.effect === "prints") return;
    this.console.add(Buffer.from(text));
    this.flushConsole();
  }

  /** Sends what waits for the debugger's console, if the client is at a point where it takes that. */
  flushConsole(): void {
    const effect = this.operation?.packet.effect;
    if (this.ended || (effect !== "runs" && effect !== "prints")) return;
    for (const piece of this.console.take()) this.send(`O${toHex(piece)}`);
  }

  end(): void {
    this.ending = true;
  }

  /** Ends the session, halting a guest that it has set going. */
  async close(): Promise<void> {
    if (!this.ended) this.link.end();
    this.ended = true;
    this.operation?.controller.abort();
    await this.operation?.finished;
    await this.endSearch();
  }

  /** As Ctrl-C from the client. */
  interrupt(): void {
    if (this.operation) this.operation.controller.abort();
    else this.interruptQueued = this.attached;
  }

  private async endSearch(): Promise<void> {
    await this.client.search?.abandon();
    this.client.search = undefined;
  }

  private opensAsWeb(bytes: string): boolean {
    this.opening += bytes.slice(0, OPENING_LENGTH);
    return HTTP_OPENING.test(this.opening) || this.opening.startsWith(TLS_OPENING);
  }

  private async accept(received: Frame): Promise<void> {
    const { acknowledges } = this.client;
    switch (received.kind) {
      case "ack":
        return;
      case "nak":
        return acknowledges ? this.link.write(this.lastSent) : undefined;
      case "interrupt":
        return this.interrupt();
      case "corrupt":
        // With no acknowledgements there is no retry, so an error keeps the client from waiting for ever.
        return acknowledges ? this.link.write("-") : this.send(MALFORMED);
      case "oversize":
        if (acknowledges) this.link.write("+");
        return this.send(MALFORMED);
      case "packet":
        return this.request(received.data);
    }
  }

  private async request(data: string): Promise<void> {
    this.trace("<-", data);
    if (!this.attached) await this.attach();
    const { packet, args } = findPacket(data, this.target);
    if (this.operation) await this.makeWay(this.operation, args && packet);
    if (this.client.search && packet?.effect !== "polls") await this.endSearch();
    if (this.ended) return;
    if (this.client.acknowledges) this.link.write("+");
    if (!packet) return this.send(UNSUPPORTED);
    if (!args) return this.send(MALFORMED);
    if (this.operation) return this.send(this.refuse(packet, new UserError("the guest is running")));
    this.start(packet, args);
  }

  private async attach(): Promise<void> {
    this.attached = true;
    this.log.info("A debugger has attached.");
    await this.debuggee.seize();
    if (!this.target.alive) await this.debuggee.restart();
  }

  /** Waits for the operation under way, unless that is a run which `next` has no business stopping. */
  private async makeWay(operation: Operation, next: Packet | undefined): Promise<void> {
    if (operation.packet.effect === "runs") {
      // A client may send the next packet on the heels of a step, or of Ctrl-C.
      await setImmediate();
      if (next?.effect === "halts" && !operation.controller.signal.aborted) {
        operation.abandoned = true;
        operation.controller.abort();
      }
      if (!operation.controller.signal.aborted) return;
    }
    // GDB gives up a monitor command at Ctrl-C, without a word. What the command says then would answer its next packet.
    if (operation.packet.effect === "prints" && performance.now() - operation.started > GIVEN_UP_MS) {
      operation.abandoned = true;
      operation.controller.abort();
    }
    await operation.finished;
  }

  private start(packet: Packet, args: string[]): void {
    const operation: Operation = { packet, controller: new AbortController(), started: performance.now() };
    this.operation = operation;
    if (packet.effect === "runs" && this.interruptQueued) operation.controller.abort();
    if (packet.effect === "runs" || packet.effect === "halts") this.interruptQueued = false;
    this.flushConsole();
    operation.finished = this.perform(packet, args).then((reply) => {
      this.operation = undefined;
      // The run ended for its own reason, which GDB may not show: it steps over a breakpoint, and goes on.
      const crossed = packet.effect === "runs" && operation.controller.signal.aborted && !operation.abandoned;
      if (crossed && this.target.halt.kind !== "interrupted") this.interruptQueued = true;
      if (reply !== undefined && !operation.abandoned) this.send(reply);
      if (this.ending) void this.close();
    });
  }

  private async perform(packet: Packet, args: string[]): Promise<Reply> {
    try {
      return await packet.handle(this, ...args);
    } catch (error) {
      return this.refuse(packet, error);
    }
  }

  /** Even a fault of ours leaves the session standing: the user may have spent an hour to reach this state. */
  private refuse(packet: Packet, error: unknown): string {
    const reason = error instanceof UserError ? error.message : "an internal error, which the server has logged";
    if (error instanceof UserError) this.log.debug(`Refused packet ${packet.name}: ${reason}`);
    else this.log.error(error, `Internal error at packet ${packet.name}`);
    return this.client.features.includes(ERROR_TEXT) ? `E.${errorText(reason)}` : REFUSED;
  }

  private send(data: string): void {
    if (this.ended) return;
    this.trace("->", data);
    this.lastSent = frame(data);
    this.link.write(this.lastSent);
  }

  private trace(direction: string, data: string): void {
    if (!this.log.isLevelEnabled("trace")) return;
    const shown = data.slice(0, LOGGED_LENGTH).replace(/[^ -~]/g, (byte) => `\\x${toHex(Buffer.from(byte, "latin1"))}`);
    this.log.trace(`${direction} ${shown}${data.length > LOGGED_LENGTH ? `… (${data.length} bytes)` : ""}`);
  }
}
