import { describe, expect, it } from "vitest";
import { escapeBinary, frame, FrameReader, PACKET_SIZE, unescapeBinary } from "../../../server/rsp/framing.js";
import { packet } from "../../support/rsp.js";

function read(...reads: string[]) {
  const reader = new FrameReader();
  return reads.flatMap((bytes) => [...reader.read(bytes)]);
}

describe("framing", () => {
  it("frames as the manual's examples do", () => {
    expect([frame("OK"), frame("g"), frame("")]).toEqual(["$OK#9a", "$g#67", "$#00"]);
  });

  it("reads packets, acknowledgements and Ctrl-C however the stream is split", () => {
    const binary = "X80000000,4:\x03\x80\xff+";
    const stream = `+${packet("g")}\x03${packet(binary)}-$OK#9A`;
    const frames = [
      { kind: "ack" },
      { kind: "packet", data: "g" },
      { kind: "interrupt" },
      { kind: "packet", data: binary },
      { kind: "nak" },
      { kind: "packet", data: "OK" },
    ];
    for (let at = 0; at <= stream.length; at++) expect(read(stream.slice(0, at), stream.slice(at))).toEqual(frames);
    expect(read(...stream)).toEqual(frames);
  });

  it("tells a bad checksum, and skips noise and packets that were cut short", () => {
    expect(read("$g#00noise$m80", "$g#6", "$g#67$g#zz")).toEqual([
      { kind: "corrupt" },
      { kind: "packet", data: "g" },
      { kind: "corrupt" },
    ]);
  });

  it("takes a packet of the advertised size, and refuses a longer one", () => {
    const longest = "q".repeat(PACKET_SIZE);
    expect(read(packet(longest), packet(`${longest}q`), packet("g")).map(({ kind }) => kind)).toEqual([
      "packet",
      "oversize",
      "packet",
    ]);
  });

  it("escapes the four special bytes", () => {
    expect(escapeBinary("a#$}*\xff")).toBe("a}\x03}\x04}]}\x0a\xff");
    expect(unescapeBinary("a}\x03}\x04}]}\x0a\xff")).toBe("a#$}*\xff");
  });
});
