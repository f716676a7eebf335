// Bun's own clients for Redis and SQL. JavaScript cannot reach their sockets, so their methods are wrapped.

import { apply, assign, env, getPrototypeOf } from "../../bun/built-ins.js";
import { functionsOf } from "../../bun/patches.js";
import { tcpTo, unixTo } from "../link-names.js";
import { isPending, type Links } from "./links.js";
import { ownServerAt, parseUrl } from "./own-servers.js";

/** Never with the password. Undefined for a server of our own. */
function redisAt(address: unknown): string | undefined {
  const { REDIS_URL, VALKEY_URL } = env;
  const text = String(address ?? (REDIS_URL || VALKEY_URL || "localhost"));
  const url = parseUrl(text.includes("://") ? text : `redis://${text}`);
  if (!url) return "Redis";
  if (url.protocol.includes("unix")) return unixTo(url.pathname);
  const port = Number(url.port || 6379);
  return ownServerAt({ host: url.hostname, port }) ? undefined : tcpTo(url.hostname, port);
}

export function noteRedis(links: Links): void {
  const { prototype } = Bun.RedisClient;
  /** A client that is not here, such as `Bun.redis`, has the default address. */
  const addresses = new WeakMap<object, unknown>();
  for (const method of functionsOf(prototype)) {
    links.patches.wrapUnlessMocked(prototype, method, (call, args, self) => {
      const client = self as Bun.RedisClient;
      const reply = call(...args);
      const name = isPending(reply) && redisAt(addresses.get(client));
      if (!name) return reply;
      links.add(client, { name, isOpen: () => client.connected || isPending(reply) });
      links.track(reply, () => isPending(reply), { link: name });
      // A subscription holds the event loop.
      if (method === "subscribe") links.add({}, { isOpen: () => client.connected, hidesOtherWork: true });
      if (method !== "duplicate") return reply;
      return (reply as Promise<Bun.RedisClient>).then((copy) => {
        addresses.set(copy, addresses.get(client));
        links.add(copy, { name, isOpen: () => copy.connected });
        return copy;
      });
    });
  }
  links.patches.wrapUnlessMocked(Bun, "RedisClient", (construct, args) => {
    const client = construct(...args) as object;
    addresses.set(client, args[0]);
    return client;
  });
}

/** Undefined for SQLite, and for a server of our own. */
function databaseOf({ options }: Bun.SQL): string | undefined {
  const { adapter, hostname = "localhost", port = 0, path } = options as Bun.SQL.PostgresOrMySQLOptions;
  if ((adapter as string) === "sqlite" || ownServerAt(path ? { path } : { host: hostname, port: Number(port) })) return;
  return path ? unixTo(path) : tcpTo(hostname, port);
}

const OPENS_POOL = /^(unsafe|file|connect|reserve|begin|transaction|listen|notify)$|distributed/i;

/** A pool does not tell of its connections, so it counts from its first use until it is closed. */
export function noteSql(links: Links): void {
  const { patches, contact } = links;
  /** A query does not show its pool, so it is put down to the one that was used last. */
  let link: string | undefined;

  /** A query is sent only when it is awaited. This also shows those of a transaction. */
  function noteQuery(query: unknown): void {
    contact.noteAsked();
    links.track(query, () => isPending(query), { link });
  }

  function noting(sql: Bun.SQL, closers: readonly PropertyKey[]): Bun.SQL {
    let isClosed = false;
    let closing: unknown;
    function use(): void {
      const name = databaseOf(sql);
      if (!name) return;
      links.add(sql, { name, isOpen: () => !isClosed || isPending(closing) });
      const isFirst = !link;
      link = name;
      if (isFirst) links.wrapOnce(getPrototypeOf(sql.unsafe("")), ["then", "execute"], noteQuery);
    }
    for (const method of functionsOf(sql).filter((name) => OPENS_POOL.test(name))) {
      patches.wrapUnlessMocked(sql, method, (call, args) => {
        use();
        return call(...args);
      });
    }
    for (const method of closers) {
      patches.wrapUnlessMocked(sql, method as string, (close, args) => {
        isClosed = true;
        closing = close(...args);
        return closing;
      });
    }
    return new Proxy(sql, {
      apply(_sql, self, args) {
        use();
        return apply(sql, self, args);
      },
    });
  }

  patches.wrapUnlessMocked(Bun, "SQL", (construct, args) =>
    noting(construct(...args) as Bun.SQL, ["close", "end", Symbol.asyncDispose]),
  );
  // Merely to read its `asyncDispose` would make it settle on an address, which a test may be yet to set.
  const shared = noting(Bun.sql, ["close", "end"]);
  assign(Bun, { sql: shared, postgres: shared });
}
