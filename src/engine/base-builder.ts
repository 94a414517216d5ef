import type { Xlen } from "../spec/bits.js";
import { ALU, type Alu } from "../isa/alu.js";
import { type Code, type Expr, type Local, Type } from "../wasm/code.js";
import type { Frame } from "../wasm/module.js";

/** What the builders of both tiers share: a list of statements, and temporaries that last for one instruction. */
export abstract class BaseBuilder {
  readonly x: Alu;
  readonly w = ALU[32];
  protected code: Code[] = [];
  /** By type, whose codes count down from that of i32. */
  private readonly temporaries = Object.values(Type).map(() => ({ locals: [] as Local[], used: 0 }));

  constructor(
    readonly xlen: Xlen,
    protected readonly frame: Frame,
  ) {
    this.x = ALU[xlen];
  }

  let<T extends Type>(value: Expr<T>): Expr<T> {
    if (value.constant !== undefined) return value;
    const local = this.variable(value.type);
    this.code.push(local.set(value));
    return local;
  }

  variable<T extends Type>(type: T): Local<T> {
    const pool = this.temporaries[Type.i32 - type];
    return (pool.locals[pool.used++] ??= this.frame.local(type)) as Local<T>;
  }

  emit(code: Code): void {
    this.code.push(code);
  }

  /** Hands over the statements so far. */
  take(): Code {
    const { code } = this;
    this.code = [];
    return code;
  }

  /** Keeps the statements that `build` makes out of the code so far, so that they can go into a branch. */
  apart<T>(build: () => T): [Code, T] {
    const before = this.take();
    const result = build();
    const made = this.take();
    this.code.push(before);
    return [made, result];
  }

  protected releaseTemporaries(): void {
    for (const pool of this.temporaries) pool.used = 0;
  }
}
