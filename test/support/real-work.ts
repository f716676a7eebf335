import { expect } from "bun:test";
import { once } from "node:events";
import { connect } from "node:net";
import { stopwatch } from "bun-clock";
import { withFakeTime } from "bun-clock/testing";
import { realMs } from "../../src/testing/bun/real-time.ts";
import { SEES_THREADS } from "../../src/testing/watch/linux/index.ts";
import { testIf } from "./needs.ts";
import { BUN, fixture } from "./processes.ts";
import { TIME_LIMIT_MS } from "./time-limit.ts";

/** Whether busy threads can be seen here, as on Linux. Otherwise work can hide where the event loop cannot tell. */
export { SEES_THREADS };
export const whereThreadsShow = testIf(SEES_THREADS, "needs a system that shows busy threads");

/** So much patience that a loaded machine cannot use it up, and that waiting for something idle fails the test. */
export const ENDLESS = { patience: 2 * TIME_LIMIT_MS };
/** For where patience is sure to be used up, but only after the work that is to be waited for. */
export const AMPLE = { patience: process.env.TEST_FOREIGN ? 10_000 : 2000 };
/** Enough for a child to start. Under emulation on a loaded machine, that has taken over 5 s. */
export const CHILD_PATIENCE_MS = process.env.TEST_FOREIGN ? 30_000 : 5000;

/** How often each scenario runs. A soak sets more. */
export const REPEATS = Number(process.env.REPEATS ?? 3);

/** The result of `work`, and the fake milliseconds that it took beside an interval which would let time run away. */
export const timed = (work, options = ENDLESS) =>
  withFakeTime(async (time) => {
    const { elapsedMs } = stopwatch();
    setInterval(() => {}, 1000);
    return [await work(elapsedMs, time), elapsedMs()];
  }, options);

/** The fake time that the work of `expectPatienceSpentOnce` must take. */
export const MANY_JUMPS_MS = 2000;

/**
 * Runs `work` beside an interval that makes 200 jumps, and counts those that took half of the patience or more in real
 * time. The limit allows for a loaded machine: if patience were spent at each jump, all of them would.
 */
export async function expectPatienceSpentOnce(work) {
  const patience = 200;
  let [slowJumps, lastMs] = [0, realMs()];
  function countSlowJump() {
    if (realMs() - lastMs >= patience / 2) slowJumps++;
    lastMs = realMs();
  }
  const outcome = await timed(() => setInterval(countSlowJump, 10) && work(), { patience });
  expect(slowJumps).toBeWithin(1, 100);
  return outcome;
}

export async function startSlowPeer(socketPath = "") {
  let onMessage = null;
  const child = Bun.spawn([BUN, fixture("slow-peer.ts"), socketPath], {
    stdin: "pipe",
    ipc: (message) => onMessage(message),
  });
  const reader = child.stdout.getReader();
  const readLine = async () => `${Buffer.from((await reader.read()).value)}`.trim();
  return {
    ...JSON.parse(await readLine()),
    askOnStdin() {
      child.stdin.write("?\n");
      child.stdin.flush();
      return readLine();
    },
    askOnIpc: () =>
      new Promise((resolve) => {
        onMessage = resolve;
        child.send("?");
      }),
    async [Symbol.asyncDispose]() {
      child.kill();
      await child.exited;
    },
  };
}

/** A client of the slow peer's plain sockets, which is what a database driver is. */
export async function connectTo(address) {
  const socket = connect(address);
  await once(socket, "connect");
  return {
    tell: (text) => socket.write(text),
    async ask(text) {
      socket.write(text);
      return `${(await once(socket, "data"))[0]}`;
    },
    [Symbol.dispose]: () => void socket.destroy(),
  };
}

export async function startWorker() {
  const worker = new Worker(fixture("busy-worker.ts"));
  const message = () => new Promise((resolve) => worker.addEventListener("message", resolve, { once: true }));
  await message();
  return {
    async compute(ms) {
      worker.postMessage(ms);
      return (await message()).data;
    },
    [Symbol.dispose]: () => void worker.terminate(),
  };
}
