/** Roughly what V8 spends on these, beside their contents. */
const OVERHEAD = { value: 24, object: 64, bytes: 256 };

/** A list of plain values with a head that reads or appends. Positions stay valid when its start is forgotten. */
export class Tape<Value> {
  head = 0;
  private readonly values: Value[] = [];
  /** The running total of bytes before each value, and after the last. */
  private readonly totals = [0];
  private first = 0;

  get all(): readonly Value[] {
    return this.values;
  }

  get bytes(): number {
    return this.totals[this.values.length] - this.totals[0];
  }

  /** The bytes of all that ever came before the head. */
  get bytesToHead(): number {
    return this.totals[this.head - this.first];
  }

  /** The value under the head. */
  get next(): Value | undefined {
    return this.values[this.head - this.first];
  }

  append(value: Value): void {
    this.totals.push(this.bytesToHead + sizeOf(value));
    this.values.push(value);
    this.head++;
  }

  forgetBefore(position: number): void {
    this.values.splice(0, position - this.first);
    this.totals.splice(0, position - this.first);
    this.first = position;
  }

  forgetFromHead(): void {
    this.values.length = this.head - this.first;
    this.totals.length = this.values.length + 1;
  }
}

function sizeOf(value: unknown): number {
  if (ArrayBuffer.isView(value)) return OVERHEAD.bytes + value.buffer.byteLength;
  if (typeof value === "string") return OVERHEAD.value + 2 * value.length;
  if (typeof value !== "object" || value === null) return OVERHEAD.value;
  return Object.values(value).reduce<number>((sum, part) => sum + sizeOf(part), OVERHEAD.object);
}
