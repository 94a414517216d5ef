// Bytes travel as latin1 strings, one character a byte, so that binary data survives and string searches stay fast.

/** The longest packet that we accept, between `$` and `#`. Replies that a client sizes keep within it too. */
export const PACKET_SIZE = 0x20000;

export type Frame = { kind: "packet"; data: string } | { kind: "ack" | "nak" | "interrupt" | "corrupt" | "oversize" };

const SINGLE_BYTES: Partial<Record<string, Frame>> = {
  "+": { kind: "ack" },
  "-": { kind: "nak" },
  "\x03": { kind: "interrupt" },
};
const ESCAPE_MASK = 0x20;
const LONGEST_REASON = 300;

/** Cuts a byte stream into frames, wherever the reads happen to split it. */
export class FrameReader {
  private state: "between" | "data" | "checksum" = "between";
  private data = "";
  private checksum = "";

  *read(bytes: string): Generator<Frame> {
    let at = 0;
    while (at < bytes.length) {
      const byte = bytes[at];
      if (byte === "$") {
        // Data never holds a bare `$`, so it starts a packet even after one that was cut short.
        this.state = "data";
        this.data = this.checksum = "";
        at++;
      } else if (this.state === "between") {
        const frame = SINGLE_BYTES[byte];
        at++;
        if (frame) yield frame;
      } else if (this.state === "checksum") {
        this.checksum += bytes[at++];
        if (this.checksum.length === 2) yield this.finish();
      } else if (byte === "#") {
        this.state = "checksum";
        at++;
      } else {
        const end = nextDelimiter(bytes, at);
        if (this.data.length <= PACKET_SIZE) this.data += bytes.slice(at, end);
        at = end;
      }
    }
  }

  private finish(): Frame {
    this.state = "between";
    if (this.data.length > PACKET_SIZE) return { kind: "oversize" };
    const intact = this.checksum.toLowerCase() === checksumOf(this.data);
    return intact ? { kind: "packet", data: this.data } : { kind: "corrupt" };
  }
}

function nextDelimiter(bytes: string, from: number): number {
  const delimiter = /[$#]/g;
  delimiter.lastIndex = from;
  return delimiter.exec(bytes)?.index ?? bytes.length;
}

function checksumOf(data: string): string {
  const bytes = Buffer.from(data, "latin1");
  let sum = 0;
  for (let i = 0; i < bytes.length; i++) sum = (sum + bytes[i]) | 0;
  return hexByte(sum & 0xff);
}

export function hexByte(value: number): string {
  return value.toString(16).padStart(2, "0");
}

export function frame(data: string): string {
  return `$${data}#${checksumOf(data)}`;
}

/** Most of RAM is zeros. `*~` is the longest run-length code: it repeats the digit before it 97 times. */
export function compressZeros(digits: string): string {
  return digits.replaceAll("0".repeat(98), "0*~");
}

/** A reply must escape `*` too, which would otherwise start a run-length code. */
export function escapeBinary(data: string): string {
  return data.replace(/[$#}*]/g, (byte) => `}${flip(byte)}`);
}

export function unescapeBinary(data: string): string {
  return data.replace(/}(.)/gs, (_escape, byte: string) => flip(byte));
}

function flip(byte: string): string {
  return String.fromCharCode(byte.charCodeAt(0) ^ ESCAPE_MASK);
}

/** A reason for an error reply, which has no escapes: UTF-8, without the characters that frame a packet. */
export function errorText(reason: string): string {
  return Buffer.from(reason.slice(0, LONGEST_REASON).replace(/[$#*\p{Cc}]/gu, "?")).toString("latin1");
}
