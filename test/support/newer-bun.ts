// Preloaded to imitate a later Bun, in which something undocumented has changed. NEWER_BUN says what.

import { Readable } from "node:stream";

const { fromWeb } = Readable;
const CHANGES = {
  "a stream has no unref"() {
    Readable.fromWeb = (stream) => Object.assign(fromWeb(stream), { unref: undefined });
  },
  "a stream never gives data"() {
    Readable.fromWeb = () => Object.assign(new Readable({ read() {} }), { ref() {}, unref() {} });
  },
  "a timer has no _idleStart"() {
    globalThis.setTimeout = () => ({ close() {} });
  },
  "Buffer has no latin1Slice": () => delete Buffer.prototype.latin1Slice,
};
CHANGES[process.env.NEWER_BUN]();
