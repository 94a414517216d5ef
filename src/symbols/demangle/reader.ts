/** References to earlier parts let a short name stand for a text of any length. */
const LONGEST_TEXT = 65536;
const DEEPEST = 256;

/** A position in a mangled name. Whatever does not fit the grammar throws. */
export class Reader {
  at = 0;
  private depth = 0;

  constructor(readonly name: string) {}

  get done(): boolean {
    return this.at >= this.name.length;
  }

  peek(length = 1): string {
    return this.name.slice(this.at, this.at + length);
  }

  take(length = 1): string {
    if (this.at + length > this.name.length) this.fail();
    return this.name.slice(this.at, (this.at += length));
  }

  eat(text: string): boolean {
    const found = this.name.startsWith(text, this.at);
    if (found) this.at += text.length;
    return found;
  }

  expect(text: string): void {
    if (!this.eat(text)) this.fail();
  }

  /** Takes what a sticky pattern matches here, which may be nothing. */
  match(pattern: RegExp): string {
    pattern.lastIndex = this.at;
    return this.take(pattern.exec(this.name)?.[0].length ?? 0);
  }

  /** Reads items up to `end`, and takes that too. */
  until<Item>(end: string, read: () => Item): Item[] {
    const items = [];
    while (!this.eat(end)) items.push(read());
    return items;
  }

  nested<Result>(read: () => Result): Result {
    if (++this.depth > DEEPEST) this.fail();
    const result = read();
    this.depth--;
    return result;
  }

  bounded(text: string): string {
    return text.length > LONGEST_TEXT ? this.fail() : text;
  }

  fail(): never {
    throw new SyntaxError(`the name cannot be read at character ${this.at}`);
  }
}
