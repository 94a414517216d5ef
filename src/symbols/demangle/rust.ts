/** Rust's names: the "v0" scheme, and the legacy one that borrows C++'s form. Both are spelled without their hashes. */
import type { Codes } from "./cxx-codes.js";
import { Reader } from "./reader.js";

const ESCAPES: Codes = { SP: "@", BP: "*", RF: "&", LT: "<", GT: ">", LP: "(", RP: ")", C: "," };

// prettier-ignore
const BASIC_TYPES: Codes = {
  a: "i8", b: "bool", c: "char", d: "f64", e: "str", f: "f32", h: "u8", i: "isize", j: "usize", l: "i32", m: "u32",
  n: "i128", o: "u128", s: "i16", t: "u16", u: "()", v: "...", x: "i64", y: "u64", z: "!", p: "_",
};
const NAMESPACES: Codes = { C: "closure", S: "shim" };
const BASE_62 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
const MOST_LIFETIMES = 1024;
/** A part is read again for each reference to it. */
const MOST_REFERENCES = 16384;

/** Undefined unless the name ends in a hash. */
export function demangleLegacyRust(name: string): string | undefined {
  const path = /^_ZN(\d.*)17h[0-9a-f]{16}E$/.exec(name)?.[1];
  if (!path) return undefined;
  const reader = new Reader(path);
  const parts = [];
  while (!reader.done) parts.push(reader.take(Number(reader.match(/\d+/y)) || reader.fail()).replace(/^_\$/, "$"));
  return parts
    .join("::")
    .replaceAll("..", "::")
    .replace(/\$(?:u([\da-f]+)|([A-Z]+))\$/g, (escape, code?: string, letters = "") =>
      code ? String.fromCodePoint(parseInt(code, 16)) : (ESCAPES[letters] ?? escape),
    );
}

export function demangleRust(name: string): string {
  const parser = new RustParser(name.slice("_R".length));
  const text = parser.path("::");
  // The crate that instantiated it.
  if (!parser.done) parser.path("");
  return parser.done ? text : parser.fail();
}

class RustParser extends Reader {
  private boundLifetimes = 0;
  private references = 0;

  /** `turbofish` comes before generic arguments: `::` in a value's path, and nothing in a type's. */
  path(turbofish: string): string {
    return this.rule(
      () => this.path(turbofish),
      (tag) => {
        if (tag === "M" || tag === "X") {
          // Where the `impl` stands.
          this.optional("s");
          this.path("");
        }
        switch (tag) {
          case "C":
            this.optional("s");
            return this.identifier();
          case "M":
            return `<${this.type()}>`;
          case "X":
          case "Y":
            return `<${this.type()} as ${this.path("")}>`;
          case "I":
            return `${this.path(turbofish)}${turbofish}<${this.until("E", () => this.argument()).join(", ")}>`;
          case "N": {
            const [namespace, scope, number, name] = [
              this.take(),
              this.path(turbofish),
              this.optional("s"),
              this.identifier(),
            ];
            if (/[A-Z]/.test(namespace))
              return `${scope}::{${NAMESPACES[namespace] ?? namespace}${name && `:${name}`}#${number}}`;
            return name ? `${scope}::${name}` : scope;
          }
        }
        return this.fail();
      },
    );
  }

  private type(): string {
    if (/[CMXYIN]/.test(this.peek())) return this.path("");
    return this.rule(
      () => this.type(),
      (tag) => {
        switch (tag) {
          case "A":
            return `[${this.type()}; ${this.constant()}]`;
          case "S":
            return `[${this.type()}]`;
          case "T": {
            const types = this.until("E", () => this.type());
            return `(${types.join(", ")}${types.length === 1 ? "," : ""})`;
          }
          case "R":
          case "Q": {
            const index = this.eat("L") ? this.number() : 0;
            return `&${index ? `${this.lifetime(index)} ` : ""}${tag === "Q" ? "mut " : ""}${this.type()}`;
          }
          case "P":
          case "O":
            return `*${tag === "P" ? "const" : "mut"} ${this.type()}`;
          case "F":
            return this.withBinder(() => this.signature());
          case "D": {
            const traits = this.withBinder(() => this.until("E", () => this.trait()).join(" + "));
            this.expect("L");
            const index = this.number();
            return `dyn ${traits}${index ? ` + ${this.lifetime(index)}` : ""}`;
          }
        }
        return BASIC_TYPES[tag] ?? this.fail();
      },
    );
  }

  private signature(): string {
    const unsafe = this.eat("U") ? "unsafe " : "";
    const abi = this.eat("K") ? `extern "${this.eat("C") ? "C" : this.identifier().replaceAll("_", "-")}" ` : "";
    const parameters = this.until("E", () => this.type()).join(", ");
    return `${unsafe}${abi}fn(${parameters})${this.eat("u") ? "" : ` -> ${this.type()}`}`;
  }

  /** Its associated types join its generic arguments. */
  private trait(): string {
    let text = this.path("");
    while (this.eat("p")) {
      text = `${text.endsWith(">") ? `${text.slice(0, -1)}, ` : `${text}<`}${this.identifier()} = ${this.type()}>`;
    }
    return text;
  }

  private argument(): string {
    return this.eat("L") ? this.lifetime(this.number()) : this.eat("K") ? this.constant() : this.type();
  }

  private constant(): string {
    return this.rule(
      () => this.constant(),
      (tag) => {
        if (tag === "p") return "_";
        if (!/[abchijlmnostxy]/.test(tag)) this.fail();
        const sign = this.eat("n") ? "-" : "";
        const value = BigInt(`0x0${this.match(/[\da-f]*/y)}`);
        this.expect("_");
        if (tag === "c") return `'${String.fromCodePoint(Number(value))}'`;
        return tag === "b" ? String(value !== 0n) : `${sign}${value}`;
      },
    );
  }

  /** Reads a tag and what follows it. The tag `B` gives the position of an earlier part, to be read `again`. */
  private rule(again: () => string, read: (tag: string) => string): string {
    return this.nested(() => {
      const tag = this.take();
      if (tag !== "B") return this.bounded(read(tag));
      const [start, earlier, next] = [this.at - 1, this.number(), this.at];
      if (earlier >= start || ++this.references > MOST_REFERENCES) this.fail();
      this.at = earlier;
      const text = again();
      this.at = next;
      return text;
    });
  }

  private withBinder(read: () => string): string {
    const length = this.optional("G");
    if ((this.boundLifetimes += length) > MOST_LIFETIMES) this.fail();
    const names = Array.from({ length }, (_, index) => this.lifetime(length - index));
    const text = (length > 0 ? `for<${names.join(", ")}> ` : "") + read();
    this.boundLifetimes -= length;
    return text;
  }

  /** `index` counts from the one that was bound last. */
  private lifetime(index: number): string {
    const depth = this.boundLifetimes - index;
    if (depth < 0) this.fail();
    return index === 0 ? "'_" : depth < 26 ? `'${BASE_62[10 + depth]}` : `'z${depth - 25}`;
  }

  private identifier(): string {
    const isPunycode = this.eat("u");
    const length = Number(this.match(/0|\d+/y) || this.fail());
    this.eat("_");
    const name = this.take(length);
    if (!isPunycode) return name;
    return process.getBuiltinModule("node:url").domainToUnicode(`xn--${name.replace(/_(?=[^_]*$)/, "-")}`) || name;
  }

  private number(): number {
    const digits = [...(this.match(/[\da-zA-Z]*_/y) || this.fail()).slice(0, -1)];
    return digits.length === 0 ? 0 : digits.reduce((value, digit) => 62 * value + BASE_62.indexOf(digit), 0) + 1;
  }

  private optional(tag: string): number {
    return this.eat(tag) ? this.number() + 1 : 0;
  }
}
