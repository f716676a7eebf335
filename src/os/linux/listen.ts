// Has Bun's event loop read a non-blocking descriptor, without keeping the process alive. Bun polls such a descriptor
// behind `Bun.file(fd).stream()`, and a Node stream over that can be unreferenced, as a child's stdout can.

import { refusal } from "../../kernel/errors.js";
import { getBuiltinModule } from "../../kernel/lazy.js";
import { pollEvery } from "../event-loop.js";

// Not imported, because a bundler would move that import to the start of every program.
const { Readable } = getBuiltinModule("node:stream");
// Taken at load, so that a test's spies and stubs do not reach fake time.
const { set } = Reflect;

/** Bun does not promise to poll a descriptor. Where its stream stays silent, this makes waits late and not endless. */
const BACKSTOP_MS = 1000;

/** Left to itself a stream would start, and read on, in `nextTick` jobs, which Sinon's fakes hold back and count. */
function flow(stream: InstanceType<typeof Readable>, onData: () => void): void {
  set(stream, "readableFlowing", true);
  // The next read starts before `onData` sets the timer again. A read that found the timer already expired would
  // return at once, and a run of short waits would then starve the event loop.
  stream.on("data", () => stream.read(0));
  stream.on("data", onData).read(0);
}

/** Starts listening to `fd`, and returns a function that stops listening. If the stream ends, `onError` is called. */
export function listen(fd: number, onData: () => void, onError: (error: object) => void): () => void {
  const stream = Readable.fromWeb(Bun.file(fd).stream() as never);
  const { ref, unref } = stream as { ref?(): void; unref?(): void };
  if (!ref || !unref) throw refusal("ENOTSUP", "unref", "a timerfd", "this Bun cannot let go of a stream");
  stream.on("error", onError).on("end", () => onError({}));
  flow(stream, onData);
  if (stream.errored) throw stream.errored;
  // The stream opens at its first read, and then holds the process with a count of references that is zero. So one
  // `unref` is for our `ref`, and the other for a Bun in which that count starts at one.
  for (const call of [ref, unref, unref]) call.call(stream);
  // A needless `onData` only makes its owner read the clock.
  const stopBackstop = pollEvery(BACKSTOP_MS, onData);
  return () => {
    stopBackstop();
    stream.destroy();
  };
}

/**
 * Passes a chunk through a stream, because loading and compiling that code would make the first wake 2 ms late. The
 * stream opens no file: Bun would close it only later, on another thread.
 */
export function rehearseListening(): void {
  const stream = Readable.fromWeb(Bun.file("/dev/null").stream() as never);
  stream._read = () => {};
  flow(stream, () => {});
  stream.push(new Uint8Array(8));
  pollEvery(BACKSTOP_MS, () => {})();
}
