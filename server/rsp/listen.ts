import { once } from "node:events";
import { BlockList, createServer, type Server, type Socket } from "node:net";
import { UserError } from "../../src/spec/user-error.js";
import { namesIPv6 } from "./address.js";

const MAX_SOCKETS = 64;

const LISTEN_ERRORS: Partial<Record<string, string>> = {
  EADDRINUSE: "the port is in use; choose another with --port, or --port 0 for any free one",
  EACCES: "permission is denied; choose a port above 1023 with --port",
  EADDRNOTAVAIL: "this machine has no such address; check --host",
};

export async function listen(port: number, host: string, onSocket: (socket: Socket) => void): Promise<Server> {
  const listener = createServer({ noDelay: true, keepAlive: true }, onSocket);
  listener.maxConnections = MAX_SOCKETS;
  try {
    await once(listener.listen(port, host), "listening");
    return listener;
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new UserError(`cannot listen on ${host}:${port}: ${LISTEN_ERRORS[code] ?? message}`);
  }
}

/** What to tell a user who listens on this IP address, unless it is loopback. */
export function exposureWarning(address: string): string | undefined {
  const loopback = new BlockList();
  loopback.addSubnet("127.0.0.0", 8);
  loopback.addAddress("::1", "ipv6");
  if (loopback.check(address, namesIPv6(address) ? "ipv6" : "ipv4")) return undefined;
  return `The protocol has no authentication: anyone who can reach ${address} controls the guest.`;
}
