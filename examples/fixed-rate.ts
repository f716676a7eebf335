import { monotonic } from "bun-clock";
import { ticks } from "bun-clock/timers";

/**
 * Sends a request every period. Each one's `latencyNs` counts from when it was due, or a stall of the sender would hide
 * the very requests that it delayed. `senderLateNs` is the part of that before it was sent: if that is large, you are
 * measuring the sender. It stops at the first request that fails, and rejects with that one's error.
 */
export async function load(send: () => Promise<unknown>, periodNs: bigint, count: number) {
  const results: Promise<{ latencyNs: number; senderLateNs: number }>[] = [];
  let hasFailed = false;
  for await (const { dueNs, missed } of ticks(periodNs, { spin: "auto" })) {
    for (let behind = missed; behind >= 0 && !hasFailed && results.length < count; behind--) {
      const due = dueNs - BigInt(behind) * periodNs;
      const senderLateNs = Number(monotonic.ns() - due);
      const result = send().then(() => ({ latencyNs: Number(monotonic.ns() - due), senderLateNs }));
      // A rejection with no handler yet would end the process, long before `Promise.all` sees it.
      result.catch(() => (hasFailed = true));
      results.push(result);
    }
    if (hasFailed || results.length === count) break;
  }
  return Promise.all(results);
}
