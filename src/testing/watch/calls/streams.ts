// Hears what a peer sends through a web stream, without reading anything that the program does not.

import { defineProperty, getBuiltinModule, getProperty, getPrototypeOf } from "../../bun/built-ins.js";
import { native } from "../../bun/originals.js";
import { type Functions, interceptCalls, replaceMethods } from "../../bun/patches.js";
import type { Links } from "./links.js";

const Transform = native("TransformStream") as typeof TransformStream | undefined;

/** Calls `onValue` with each new value of an inherited getter. Bun makes a stream only when it is first asked for. */
export function interceptGetter(owner: object, name: string, onValue: (value: object) => void): void {
  let last: unknown;
  function get(): unknown {
    const value = getProperty(getPrototypeOf(owner), name, owner);
    if (value !== last && value instanceof Object) onValue(value);
    last = value;
    return value;
  }
  defineProperty(owner, name, { get, configurable: true });
}

const hearers = new WeakMap<object, () => void>();

/** `Readable.fromWeb` takes over a native stream, and calls none of its methods. */
export function noteNodeStreams({ patches }: Links): void {
  patches.wrapUnlessMocked(getBuiltinModule("node:stream").Readable, "fromWeb", (fromWeb, args) => {
    const [readable, hear] = [fromWeb(...args), hearers.get(args[0] as object)];
    if (hear) interceptCalls(readable, ["push"], hear);
    return readable;
  });
}

export function hearStream(stream: object, hear: () => void): void {
  hearers.set(stream, hear);
  if (!Transform || !("pipeThrough" in stream)) return;
  const { pipeThrough } = stream as ReadableStream;
  function heard(read: unknown): unknown {
    hear();
    return read;
  }
  replaceMethods(stream, ["getReader", "values", Symbol.asyncIterator], (open) => {
    const reader = open();
    replaceMethods(reader, ["read", "next"], (read) => (read() as Promise<unknown>).then(heard));
    return reader;
  });
  // These read out of sight, so a stream of our own is put in between.
  for (const name of ["pipeThrough", "pipeTo", "tee"] as const) {
    replaceMethods(stream, [name], (_call, args) => {
      const tap = new Transform({ transform: (chunk, next) => next.enqueue(heard(chunk)) });
      return (pipeThrough.call(stream, tap) as unknown as Functions<typeof name>)[name](...args);
    });
  }
}
