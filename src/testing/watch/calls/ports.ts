// Message ports and broadcast channels. They are no links, but one that listens holds the event loop.

import { defineProperty, entries, getOwnPropertyDescriptors, NativeWeakRef } from "../../bun/built-ins.js";
import { native } from "../../bun/originals.js";
import type { Holder, Links } from "./links.js";

/** Bun counts a message that is on its way as pending work, also while its port is unreferenced. */
export function notePorts(links: Links): void {
  const known = new WeakSet<Holder>();
  // Weakly, because programs seldom close a port that they have finished with.
  const add = (port: WeakRef<Holder>): void =>
    links.add(port, { isOpen: () => port.deref() !== undefined, holder: () => port.deref() });

  // The getters, and not the class, because `node:worker_threads` and others keep a copy of that.
  const prototype = native("MessageChannel")?.prototype ?? {};
  for (const [name, { get }] of entries(getOwnPropertyDescriptors(prototype))) {
    if (!get) continue;
    defineProperty(prototype, name, {
      get() {
        const port = get.call(this);
        if (!known.has(port)) add(new NativeWeakRef(port));
        known.add(port);
        return port;
      },
    });
  }

  if (!native("BroadcastChannel")) return;
  const closed = new WeakSet<object>();
  links.wrapOnce(BroadcastChannel.prototype, ["close"], (channel) => closed.add(channel as object));
  links.patches.wrapUnlessMocked(globalThis, "BroadcastChannel", (construct, args) => {
    const channel = construct(...args) as Holder;
    links.add(channel, { isOpen: () => !closed.has(channel), holder: () => channel });
    return channel;
  });
}
