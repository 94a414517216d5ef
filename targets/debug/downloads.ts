/** A scalar is at most this long. To set one is a patch, not a download. */
const MAX_PATCH_SIZE = 8n;
const MAX_BLOCKS = 256;

interface Block {
  readonly start: bigint;
  end: bigint;
  changed: boolean;
}

/**
 * The protocol has no word for GDB's `load`. It shows as blocks written to memory, and then pc set into one of them
 * before anything runs.
 */
export class Downloads {
  private blocks: Block[] = [];

  noteWrite(address: bigint, length: number, changed: boolean): void {
    const end = address + BigInt(length);
    const last = this.blocks.at(-1);
    if (last?.end === address) {
      last.end = end;
      last.changed ||= changed;
    } else if (this.blocks.length < MAX_BLOCKS) {
      this.blocks.push({ start: address, end, changed });
    }
  }

  blockAt(pc: bigint): Readonly<Block> | undefined {
    return this.blocks.findLast(({ start, end }) => start <= pc && pc < end && end - start > MAX_PATCH_SIZE);
  }

  forget(): void {
    this.blocks = [];
  }
}
