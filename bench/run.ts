// bun run bench [--chart] [--targets] [part [argument]]
// The argument is a name pattern, or for `import` another checkout. Without a part it runs all but `quick`.

import { cpus, release, type } from "node:os";

/** Each is loaded only when it runs, so that `quick` needs nothing that the others do. */
const parts = {
  quick: async () => (await import("./quick.ts")).quick,
  headlines: async () => (await import("./reads.ts")).headlines,
  import: async () => (await import("./import-cost.ts")).importCost,
  waits: async () => (await import("./waits.ts")).waits,
  limiter: async () => (await import("./limiter.ts")).limiter,
  logging: async () => (await import("./logging.ts")).logging,
  http: async () => (await import("./http.ts")).http,
  fake: async () => (await import("./fake-time.ts")).fakeDay,
  preloads: async () => (await import("./preloads.ts")).preloads,
  rare: async () => (await import("./rare-reads.ts")).rareReads,
  reads: async () => (await import("./reads.ts")).reads,
  latency: async () => (await import("./latency.ts")).latency,
  compare: async () => (await import("./compare.ts")).comparisons,
};
const [only, pattern] = process.argv.slice(2).filter((arg) => !arg.startsWith("--"));
if (only && !(only in parts)) throw new RangeError(`the parts are ${Object.keys(parts).join(", ")}`);

console.log(`Bun ${Bun.version}, ${type()} ${release()}, ${cpus().length} x ${cpus()[0].model}`);
for (const [name, load] of Object.entries(parts))
  if (only ? only === name : name !== "quick") await (await load())(pattern);
