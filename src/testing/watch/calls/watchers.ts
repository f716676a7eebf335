// File watchers.

import * as fsAsImported from "node:fs";
import * as fsPromisesAsImported from "node:fs/promises";
import { undefinedIfThrows } from "../../../kernel/errors.js";
import { assign, fileURLToPath, NativeURL, statSync } from "../../bun/built-ins.js";
import { interceptCalls } from "../../bun/patches.js";
import { watcherOf } from "../link-names.js";
import type { Holder, Links } from "./links.js";

type Watcher = NodeJS.EventEmitter & Holder;

/** Changes when the file does. */
function versionOf(path: string): string | undefined {
  const stats = undefinedIfThrows(() => statSync(path, { throwIfNoEntry: false }));
  return stats && `${stats.ino} ${stats.size} ${stats.ctimeMs}`;
}

/** Takes the arguments of `watch`, and gives the function that ends the link. */
function addWatcher(links: Links, watcher: object, [path, options]: unknown[]): () => void {
  const { signal } = (options ?? {}) as { signal?: AbortSignal };
  let isOpen = true;
  const holder = (): Holder | undefined => ("unref" in watcher ? (watcher as Holder) : undefined);
  const name = watcherOf(String(path));
  links.add(watcher, { name, isOpen: () => isOpen && !signal?.aborted, holder, hidesOtherWork: !holder() });
  return () => {
    isOpen = false;
  };
}

export function noteWatchers(links: Links): void {
  const { patches, contact } = links;
  const polled = new Map<Watcher, { path: string; version: string | undefined }>();
  // A change to a polled file counts as a request, because an event for it will follow at the watcher's next poll.
  links.beforeTake = () => {
    for (const file of polled.values()) {
      const before = file.version;
      file.version = versionOf(file.path);
      if (file.version !== before) contact.noteAsked();
    }
  };

  patches.wrapModule("node:fs", fsAsImported, (inner, fs) => {
    inner.wrapUnlessMocked(fs, "watchFile", (watchFile, args) => {
      const watcher = watchFile(...args) as Watcher;
      // All who watch one file share a watcher.
      if (polled.has(watcher)) return watcher;
      const path = args[0] instanceof NativeURL ? fileURLToPath(args[0]) : String(args[0]);
      polled.set(watcher, { path, version: versionOf(path) });
      interceptCalls(watcher, ["stop"], () => polled.delete(watcher));
      links.add(watcher, { name: watcherOf(path), isOpen: () => polled.has(watcher), holder: () => watcher });
      return watcher;
    });
    inner.wrapUnlessMocked(fs, "watch", (watch, args) => {
      const watcher = watch(...args) as Watcher;
      const end = addWatcher(links, watcher, args);
      interceptCalls(watcher.once("close", end), ["close"], end);
      return watcher;
    });
  });

  patches.wrapModule("node:fs/promises", fsPromisesAsImported, (inner, promises) => {
    inner.wrapUnlessMocked(promises, "watch", (watch, args) => {
      const events = watch(...args) as AsyncIterable<unknown>;
      const end = addWatcher(links, events, args);
      const iterator = events[Symbol.asyncIterator]();
      interceptCalls(iterator, ["return"], end);
      return assign(events, { [Symbol.asyncIterator]: () => iterator });
    });
  });
}
