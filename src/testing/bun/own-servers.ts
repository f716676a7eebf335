// The servers of this thread, for systems where the kernel does not show them. A request that one of them is working
// on must not hold time, because its handler may be asleep on that very time.

import { threadWide } from "../../kernel/lazy.js";
import { NativePromise } from "../../os/event-loop.js";
import { type Functions, Patches } from "./patches.js";

type Server = Pick<Bun.Server<unknown>, "port" | "pendingRequests">;
type Plain = Record<string, unknown>;

/** The promises that handlers have returned and may not have settled yet, each with the number of its request. */
type Answers = Map<Promise<unknown>, number>;

interface OwnServer {
  readonly server: WeakRef<Server> | undefined;
  /** Undefined where its handlers could not be wrapped. */
  readonly answers: Answers | undefined;
}

const known = threadWide("servers.1", () => ({ isNoting: false, requests: 0, byPort: new Map<number, OwnServer>() }));

const isPlain = (value: unknown): value is Plain =>
  typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;

function dropSettled(answers: Answers): void {
  for (const answer of answers.keys()) if (Bun.peek.status(answer) !== "pending") answers.delete(answer);
}

/** A handler, or a table of them by route or by method, with each promise that they return noted in `answers`. */
function noting(handlers: unknown, answers: Answers): unknown {
  if (isPlain(handlers))
    return Object.fromEntries(Object.entries(handlers).map(([key, inner]) => [key, noting(inner, answers)]));
  if (typeof handlers !== "function") return handlers;
  return function (this: unknown, ...args: unknown[]): unknown {
    const answer = handlers.apply(this, args);
    dropSettled(answers);
    if (answer instanceof NativePromise) answers.set(answer, ++known.requests);
    return answer;
  };
}

/** From now on and for good, because tests usually start their servers before they start a fake. */
export function noteServers(): void {
  if (known.isNoting) return;
  known.isNoting = true;
  new Patches().wrap(Bun as unknown as Functions<"serve">, "serve", (serve, [given, ...rest]) => {
    // `node:http` has a handler of its own kind, which answers through a callback.
    const options = isPlain(given) && !("onNodeHTTPRequest" in given) ? { ...given } : undefined;
    const answers = options && new Map<Promise<unknown>, number>();
    for (const name of ["fetch", "routes"])
      if (answers && name in options) options[name] = noting(options[name], answers);
    const server = serve(options ?? given, ...rest) as Server;
    if (server.port) known.byPort.set(server.port, { server: new WeakRef(server), answers });
    return server;
  });
  // `node:net` listens through this.
  new Patches().wrap(Bun as unknown as Functions<"listen">, "listen", (listen, args) => {
    const listener = listen(...args) as { port?: number };
    if (listener.port) known.byPort.set(listener.port, { server: undefined, answers: undefined });
    return listener;
  });
}

export const isOwnPort = (port: number): boolean => known.byPort.has(port);

/** Which server a call is waiting for, and for which part of its answer. */
export interface Awaited {
  readonly port: number;
  readonly part: "head" | "body";
  /**
   * What `countRequests` gave when the call was made. A handler that had begun by then is working for somebody else.
   */
  readonly requestsBefore: number;
  readonly signal?: AbortSignal | undefined;
}

export const countRequests = (): number => known.requests;

/** How many requests our server has begun to handle, without having finished that part of their answer. */
export function countUnanswered({ port, part, requestsBefore }: Awaited): number {
  const own = known.byPort.get(port);
  const open = own?.server?.deref()?.pendingRequests ?? 0;
  if (part === "body" || !own?.answers) return open;
  dropSettled(own.answers);
  // A handler's promise stays pending after its client has gone.
  return Math.min(open, [...own.answers.values()].filter((number) => number > requestsBefore).length);
}
