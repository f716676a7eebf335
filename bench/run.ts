// bun run bench [--chart] [part [name pattern]]

import { cpus, release } from "node:os";
import { fakeDay } from "./fake-time.ts";
import { importCost } from "./import-cost.ts";
import { logging } from "./logging.ts";
import { rareReads } from "./rare-reads.ts";
import { reads, variants } from "./reads.ts";
import { waits } from "./waits.ts";

const parts = { reads, variants, rare: rareReads, import: importCost, logging, waits, fake: fakeDay };
const [only, pattern] = process.argv.slice(2).filter((arg) => arg !== "--chart");
if (only && !(only in parts)) throw new RangeError(`the parts are ${Object.keys(parts).join(", ")}`);

console.log(`Bun ${Bun.version}, Linux ${release()}, ${cpus().length} x ${cpus()[0].model}`);
for (const [name, run] of Object.entries(parts)) if (!only || only === name) await run(pattern);
