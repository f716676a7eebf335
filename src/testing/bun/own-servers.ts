// The servers of this thread, for systems where the kernel does not show them. A request that one of them is handling
// must not hold time, because its handler may be asleep on that very time.

import { threadWide } from "../../kernel/lazy.js";
import { type Functions, Patches } from "./patches.js";

type Server = Pick<Bun.Server<unknown>, "port" | "pendingRequests">;

const known = threadWide("servers.1", () => ({ isNoting: false, byPort: new Map<number, WeakRef<Server>>() }));

/** From now on and for good, because tests usually start their servers before they start a fake. */
export function noteServers(): void {
  if (known.isNoting) return;
  known.isNoting = true;
  new Patches().wrap(Bun as unknown as Functions<"serve">, "serve", (serve, args) => {
    const server = serve(...args) as Server;
    if (server.port) known.byPort.set(server.port, new WeakRef(server));
    return server;
  });
}

export const requestsBeingHandled = (port: number): number => known.byPort.get(port)?.deref()?.pendingRequests ?? 0;
