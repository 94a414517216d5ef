import { readdirSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { Disk } from "../../../src/devices/disk/disk.js";
import { VirtioBlock } from "../../../src/devices/virtio/block.js";
import { tool, writeScratch } from "../../support/files.js";
import { Random } from "../../support/random.js";
import { AVAILABLE, DATA, descriptor, drive, fields, NEEDS_RESET, NEXT, STATUS, TABLE, USED, WRITE } from "./driver.js";
import { encode, MESSAGES, type Name, openShare } from "./share-client.js";

const RUNS = Number(process.env.FUZZ_RUNS ?? 2000);
const TIMEOUT = 60_000 + RUNS * 10;

test.each([false, true])(
  "wild chains and registers are served or stop the device (legacy: %s)",
  (legacy) => {
    const random = new Random(5);
    const path = writeScratch("disk.img", Buffer.alloc(65_536));
    const driver = drive((machine) => new VirtioBlock(new Disk(machine, path, "write")), { legacy });
    const { machine, poke, offer, set, get, start, errors } = driver;
    const mostly = <Value>(usual: Value, ...others: Value[]) => (random.oneIn(12) ? random.pick(others) : usual);
    const outcomes = { served: 0, stopped: 0 };
    for (let run = 0; run < RUNS; run++) {
      const type = random.pick([0, 1, 4, 8, random.word()]);
      poke(DATA, fields([4, type], [4, 0], [8, mostly(BigInt(random.between(0, 130)), random.pattern(64))]));
      const chain = [
        [16, NEXT],
        [1024, type === 1 ? NEXT : NEXT | WRITE],
        [1, WRITE],
      ];
      offer(
        chain.map(([length, flags], i) =>
          descriptor(
            mostly(DATA + BigInt(4096 * i), TABLE, AVAILABLE, USED, 0x803ffff8n, random.pattern(64)),
            mostly(length, 0, 48, Number(random.pattern(32))),
            mostly(flags, random.between(0, 7)),
            mostly(i + 1, random.between(0, 9)),
          ),
        ),
        mostly(0, random.between(0, 9)),
      );
      if (random.oneIn(30)) poke(AVAILABLE, fields([4, random.word()]));
      const spoiled = random.oneIn(8);
      if (spoiled) set(4 * random.between(0, 70), random.pattern(32));
      // The guest is left out, as the device may have written over it.
      const before = errors.length;
      machine.bus.write(0x10001050n, 4, 0n);
      expect(get(random.between(0, 0xff8), random.pick([1, 2, 4, 8]))).toBeGreaterThanOrEqual(0);
      const stopped = errors.length > before;
      if (!spoiled) expect((get(STATUS) & NEEDS_RESET) !== 0).toBe(stopped);
      outcomes[stopped ? "stopped" : "served"]++;
      if (stopped || spoiled) start(0x200);
    }
    expect(Math.min(outcomes.served, outcomes.stopped)).toBeGreaterThan(RUNS / 5);
    expect(statSync(path).size).toBe(65_536);
  },
  TIMEOUT,
);

test.each([false, true])(
  "wild 9P messages are answered, and stay in the folder (read-only: %s)",
  (readOnly) => {
    const random = new Random(9);
    const { request, root, outside, errors, send, text, files } = openShare({ readOnly });
    const inside = () => readOnly && [readdirSync(root), text("file"), statSync(`${root}/file`).ctimeMs];
    const before = [outside(), inside()];
    const names = [
      "file",
      "sub",
      "up",
      "out",
      "dangling",
      "secret",
      "new",
      "..",
      ".",
      "",
      "../secret",
      "/",
      "a\0",
      "\xff",
    ];
    const kinds = (Object.keys(MESSAGES) as Name[]).filter((name) => name !== "version");
    let succeeded = 0;
    for (let run = 0; run < 2 * RUNS; run++) {
      if (run % 100 === 0)
        [send("version", 8192, "9P2000.L"), send("attach", 0)].forEach((reply) =>
          expect(reply).not.toBeTypeOf("number"),
        );
      const name = random.oneIn(4) ? "walk" : random.pick(kinds);
      const values = [...MESSAGES[name][1]].map((kind) => {
        if (kind === "s" || kind === "d") return random.pick([...names, "x".repeat(300), `${root}/../secret`]);
        return random.oneIn(6) ? random.pattern(Math.min(8 * Number(kind), 24)) : random.between(0, 3);
      });
      let message = encode(name, values);
      if (random.oneIn(10)) message[random.between(0, message.length - 1)] = random.word();
      if (random.oneIn(20)) message = message.subarray(0, random.between(7, message.length));
      const { reply, written } = request(message, random.pick([11, 30, 200, 200, 200, 9000]));
      expect([reply.readUInt32LE(), reply.readUInt16LE(5)]).toEqual([written, message.readUInt16LE(5)]);
      expect([7, message[4] + 1]).toContain(reply[4]);
      expect(reply.includes("top secret")).toBe(false);
      if (reply[4] !== 7) succeeded++;
      // The user must still be able to enter the folder.
      if (!readOnly) files.setAttributes("/", { mode: 0o755 });
    }
    if (!readOnly) tool(["chmod", "-R", "u+rwX", root]);
    expect([outside(), inside(), errors]).toEqual([...before, []]);
    expect(succeeded).toBeGreaterThan(RUNS / 5);
  },
  TIMEOUT,
);
