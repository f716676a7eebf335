import { monotonic } from "bun-clock";
import { ticks } from "bun-clock/timers";

/**
 * Sends a request every period, and gives each one's latency in nanoseconds from when it was due. Timed from when it
 * was sent, a stall of the sender would hide the very requests that it delayed.
 */
export async function load(send: () => Promise<unknown>, periodNs: bigint, count: number): Promise<number[]> {
  const latencies: Promise<number>[] = [];
  for await (const { dueNs, missed } of ticks(periodNs, { spin: "auto" })) {
    for (let behind = missed; behind >= 0 && latencies.length < count; behind--) {
      const due = dueNs - BigInt(behind) * periodNs;
      latencies.push(send().then(() => Number(monotonic.ns() - due)));
    }
    if (latencies.length === count) break;
  }
  return Promise.all(latencies);
}
