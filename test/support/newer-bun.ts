// Preloaded to make this Bun pass for one that is newer than any tested. NEWER_BUN says what else has changed in it.

import { Readable } from "node:stream";

const { order } = Bun.semver;
Bun.semver.order = () => 1;
await import("../../src/os/event-loop.ts");
Bun.semver.order = order;

const { fromWeb } = Readable;
const CHANGES = {
  "a second reader holds the process"() {
    ReadableStreamDefaultReader.prototype.releaseLock = () => void setInterval(() => {}, 1000);
  },
  "a stream has no unref"() {
    Readable.fromWeb = (stream) => Object.assign(fromWeb(stream), { unref: undefined });
  },
  "a stream never gives data"() {
    Readable.fromWeb = () => Object.assign(new Readable({ read() {} }), { ref() {}, unref() {} });
  },
  "Buffer has no latin1Slice": () => delete Buffer.prototype.latin1Slice,
};
CHANGES[process.env.NEWER_BUN]?.();
