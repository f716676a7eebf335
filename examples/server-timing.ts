import { createHistogram } from "node:perf_hooks";
import { monotonic, stopwatch } from "bun-clock";
import { fastClock } from "bun-clock/counter";

const latency = createHistogram();
const clock = fastClock(monotonic);

using server = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  fetch(request) {
    const watch = stopwatch(clock);
    const response = Response.json({ path: new URL(request.url).pathname });
    const ns = watch.elapsedNs();
    latency.record(Math.max(1, ns)); // readings can repeat, and a histogram refuses zero
    response.headers.set("Server-Timing", `app;dur=${ns / 1e6}`);
    return response;
  },
});

let header: string | null = null;
for (let sent = 0; sent < 200; sent++) header = (await fetch(server.url)).headers.get("Server-Timing");
console.log(
  JSON.stringify({ header, count: latency.count, p50Ns: latency.percentile(50), p99Ns: latency.percentile(99) }),
);
