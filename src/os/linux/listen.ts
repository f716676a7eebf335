// Has Bun's event loop read a non-blocking descriptor, without keeping the process alive. Bun polls such a descriptor
// behind `Bun.file(fd).stream()`.

import { refusal } from "../../kernel/errors.js";
import { getBuiltinModule } from "../../kernel/lazy.js";
import { IS_NEWER_BUN, pause } from "../event-loop.js";

/** Starts listening to `fd`, and returns a function that stops listening. If the stream ends, `onError` is called. */
type Listen = (fd: number, onData: () => void, onError: (error: object) => void) => () => void;

/**
 * A stream keeps the process alive until its first reader is released, so a second reader lets the process exit. Bun
 * may change that, so this is only for the versions that are tested. It saves the 5 to 20 ms of loading node:stream.
 */
const withSecondReader: Listen = (fd, onData, onError) => {
  const stream = Bun.file(fd).stream();
  stream.getReader().releaseLock();
  const reader = stream.getReader();
  const read = (): void => void reader.read().then(onRead, onError);
  function onRead({ done }: { done: boolean }): void {
    if (done) {
      onError({});
      return;
    }
    // The next read starts before `onData` sets the timer again. A read that found the timer already expired would
    // resolve at once, and a run of short waits would then starve the event loop.
    read();
    onData();
  }
  read();
  return () => void reader.cancel().catch(() => {});
};

const BACKSTOP_MS = 1000;

/** For a newer Bun. It calls `unref` on a Node stream, as Bun itself does for a child's stdout. */
const withUnref: Listen = (fd, onData, onError) => {
  const stream = getBuiltinModule("node:stream").Readable.fromWeb(Bun.file(fd).stream() as never);
  const { ref, unref } = stream as { ref?(): void; unref?(): void };
  if (!ref || !unref) throw refusal("ENOTSUP", "unref", "a timerfd", "this Bun cannot let go of a stream");
  // Left to itself the stream would read on in a `nextTick`, which a test can have faked.
  stream.on("data", () => stream.read(0));
  stream.on("data", onData).on("error", onError);
  // The stream opens at its first read, and then holds the process with a count of references that is zero. So one
  // `unref` is for our `ref`, and the other for a Bun in which that count starts at one.
  stream.on("end", () => onError({})).read(0);
  if (stream.errored) throw stream.errored;
  for (const call of [ref, unref, unref]) call.call(stream);
  // Poll as well, in case this Bun never reports data. A needless `onData` only makes its owner read the clock.
  (async () => {
    for (await pause(BACKSTOP_MS); !stream.destroyed; await pause(BACKSTOP_MS)) onData();
  })();
  return () => void stream.destroy();
};

export const listen: Listen = IS_NEWER_BUN ? withUnref : withSecondReader;
