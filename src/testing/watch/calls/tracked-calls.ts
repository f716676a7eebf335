// Knows of work on other threads by wrapping the calls that start it. It is for when the event loop cannot tell and the
// threads cannot be seen, such as behind a `fetch` on macOS. The loop knows of far more, so do not add to this list.

import * as fsAsImported from "node:fs";
import * as fsPromisesAsImported from "node:fs/promises";
import { bunFile, getBuiltinModule, getPrototypeOf, hasOwn } from "../../bun/built-ins.js";
import { native } from "../../bun/originals.js";
import { functionsOf, Patches, precededBy } from "../../bun/patches.js";
import { SEES_THREADS } from "../linux/index.js";
import { BODY_READERS } from "./fetches.js";
import { isPending, type Links } from "./links.js";

function wrapPromised(links: Links, patches: Patches, owner: object = {}, names?: readonly string[]): void {
  for (const name of functionsOf(owner).filter((name) => names?.includes(name) ?? true)) {
    patches.wrapUnlessMocked(owner, name, (call, args) => {
      const result = call(...args);
      if (isPending(result)) links.track(result, () => isPending(result));
      return result;
    });
  }
}

function wrapCallback(links: Links, patches: Patches, owner: object | undefined, name: string): void {
  patches.wrapUnlessMocked(owner, name, (call, args, self) => {
    const callback = args.at(-1);
    if (typeof callback !== "function") return call(...args);
    let hasEnded = false;
    const onEnd = precededBy(() => (hasEnded = true), callback);
    const result = call(...args.slice(0, -1), onEnd);
    // Only now, because a call that throws has started nothing. A stream that has failed never calls back.
    if (!hasEnded) links.track(onEnd, () => !hasEnded && !(self as { destroyed?: boolean } | undefined)?.destroyed);
    return result;
  });
}

/** Node's functions that take a callback are the ones with a `Sync` twin. */
function wrapCallbacks(links: Links, patches: Patches, module: object = {}): void {
  for (const name of functionsOf(module)) if (`${name}Sync` in module) wrapCallback(links, patches, module, name);
}

/** Each kind of stream inherits the method that hands a chunk to another thread. */
function wrapZlibStreams(links: Links, patches: Patches): void {
  let owner = getBuiltinModule("node:zlib")?.Gzip?.prototype;
  while (owner && !hasOwn(owner, "_transform")) owner = getPrototypeOf(owner);
  wrapCallback(links, patches, owner, "_transform");
}

function wrapFiles(links: Links, patches: Patches): void {
  wrapPromised(links, patches, getPrototypeOf(bunFile("")));
  patches.wrapModule("node:fs", fsAsImported, (inner, fs) => wrapCallbacks(links, inner, fs));
  patches.wrapModule("node:fs/promises", fsPromisesAsImported, (inner, promises) => {
    wrapPromised(links, inner, promises);
    // Nothing exports the class of a file handle, so its methods are wrapped when the first one is opened.
    let hasHandles = false;
    inner.wrapUnlessMocked(promises, "open", async (open, args) => {
      const handle = await open(...args);
      if (!hasHandles && inner.isActive) wrapPromised(links, inner, getPrototypeOf(handle));
      hasHandles = true;
      return handle;
    });
  });
}

/** Where threads are seen, only WebAssembly is wrapped. It compiles on threads that most polls leave out. */
export function trackCalls(links: Links): Patches {
  const patches = new Patches();
  wrapPromised(links, patches, (globalThis as { WebAssembly?: object }).WebAssembly, ["compile", "instantiate"]);
  if (SEES_THREADS) return patches;
  wrapPromised(links, patches, native("Request")?.prototype, BODY_READERS);
  wrapPromised(links, patches, getPrototypeOf(getBuiltinModule("node:crypto").subtle));
  wrapPromised(links, patches, Bun.password, ["hash", "verify"]);
  wrapPromised(links, patches, Bun, ["build", "write", "zstdCompress", "zstdDecompress"]);
  for (const name of ["node:zlib", "node:crypto"]) wrapCallbacks(links, patches, getBuiltinModule(name));
  wrapZlibStreams(links, patches);
  wrapFiles(links, patches);
  return patches;
}
