import type { Xlen } from "../bits.js";
import { ALU, type Alu } from "../isa/alu.js";
import { type Code, type Expr, type Local, Type } from "./wasm/code.js";
import type { Frame } from "./wasm/module.js";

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
    const pool = this.temporaries[Type.i32 - value.type];
    const local = (pool.locals[pool.used++] ??= this.frame.local(value.type)) as Local<T>;
    this.code.push(local.set(value));
    return local;
  }

  /** Hands over the statements so far. */
  take(): Code {
    const { code } = this;
    this.code = [];
    return code;
  }

  protected releaseTemporaries(): void {
    for (const pool of this.temporaries) pool.used = 0;
  }
}
