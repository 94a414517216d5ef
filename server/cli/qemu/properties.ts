import { UserError } from "../../../src/spec/user-error.js";

const TRUTH: Record<string, boolean | undefined> = {
  ...{ on: true, yes: true, true: true, y: true },
  ...{ off: false, no: false, false: false, n: false },
};

/**
 * The value of a QEMU option: `KEY=VALUE` pairs between commas, where two commas stand for one. A first word with no key
 * belongs to the option's main key, and any other is a switch that is on. Reading a property uses it up, so that what
 * nobody has honoured can be refused by name.
 */
export class Properties {
  private readonly values = new Map<string, string[]>();

  constructor(
    readonly option: string,
    text: string,
    mainKey?: string,
  ) {
    const parts = (text.match(/(?:[^,]|,,)+/g) ?? []).map((part) => part.replaceAll(",,", ","));
    for (const [index, part] of parts.entries()) {
      const [, key, value] = /^([^=]*)=(.*)$/s.exec(part) ?? [];
      if (key !== undefined) this.set(key, value);
      else if (index === 0 && mainKey) this.set(mainKey, part);
      else this.set(part, "on");
    }
  }

  get keys(): string[] {
    return [...this.values.keys()];
  }

  /** Of a key that is given twice, the last value counts. */
  take(key: string): string | undefined {
    return this.takeAll(key).at(-1);
  }

  takeAll(key: string): string[] {
    const values = this.values.get(key) ?? [];
    this.values.delete(key);
    return values;
  }

  need(key: string): string {
    return this.take(key) || this.refuse(`it needs ${key}=.`);
  }

  flag(key: string): boolean | undefined {
    const value = this.take(key);
    return value === undefined ? undefined : (TRUTH[value] ?? this.refuse(`${key}=${value} is neither on nor off.`));
  }

  integer(key: string): bigint | undefined {
    const value = this.take(key);
    if (value === undefined) return undefined;
    return /^(0x[\da-f]+|\d+)$/i.test(value) ? BigInt(value) : this.refuse(`${key}=${value} is not a number.`);
  }

  /** A property of which only some values can be honoured. */
  oneOf(key: string, allowed: readonly string[], reason = ""): string | undefined {
    const value = this.take(key);
    if (value === undefined || allowed.includes(value)) return value;
    return this.refuse(`${key}=${value} is not supported. ${reason || `It may be ${allowed.join(" or ")}.`}`);
  }

  /** A switch of which only one position can be honoured. */
  only(key: string, position: boolean, reason: string): void {
    if (this.flag(key) === !position) this.refuse(`${key}=${position ? "off" : "on"} is not supported. ${reason}`);
  }

  /** Accepts the named properties, which change nothing here, and refuses any other that is left. */
  finish(...ignored: string[]): void {
    const left = this.keys.filter((key) => !ignored.includes(key));
    if (left.length > 0) this.refuse(`the property ${left.join(", ")} is not supported.`);
  }

  refuse(reason: string): never {
    throw new UserError(`${this.option}: ${reason}`);
  }

  private set(key: string, value: string): void {
    this.values.set(key, [...(this.values.get(key) ?? []), value]);
  }
}
