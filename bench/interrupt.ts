// How long Ctrl-C waits, on the wire.
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { setTimeout } from "node:timers/promises";
import { frame } from "../server/rsp/framing.js";
import { startOurs, stop } from "./debugger.js";
import { bestOf, buildGuest, secondsSince, type Row } from "./measure.js";

const INTERRUPTS = 100;
const RUN_MS = 23;
const LIMIT = 0.05;

/** Sprawl is the worst case: during these seconds most of it is being compiled. */
export async function interruptRows(): Promise<Row[]> {
  const rows: Row[] = [];
  for (const name of ["history", "sprawl"]) {
    const elf = buildGuest(name);
    const [ours] = await bestOf(async () => [await longestWait(elf)]);
    rows.push({
      measure: `the slowest of ${INTERRUPTS}, in ${name}`,
      ours,
      peer: LIMIT,
      ratio: ours / LIMIT,
      goal: { atMost: 1 },
    });
  }
  return rows;
}

async function longestWait(elf: string): Promise<number> {
  const stub = await startOurs(elf);
  const socket = connect({ port: stub.port, host: "127.0.0.1", noDelay: true });
  try {
    await once(socket, "connect");
    let longest = 0;
    for (let i = 0; i < INTERRUPTS; i++) {
      socket.write(`+${frame("c")}`);
      await setTimeout(RUN_MS);
      const start = performance.now();
      socket.write("\x03");
      await stopReply(socket);
      longest = Math.max(longest, secondsSince(start));
    }
    return longest;
  } finally {
    socket.destroy();
    await stop(stub);
  }
}

async function stopReply(socket: Socket): Promise<void> {
  let received = "";
  while (!received.includes("$")) received += String(await once(socket, "data"));
  if (!received.includes("$T02")) throw new Error(`Ctrl-C was answered with ${received}`);
}
