// The back end for any platform without a native one, on the runtime's own clocks and timers.

import type { Platform } from "../../kernel/contract.js";
import { createClocks } from "./clocks.js";
import { createPortableWaits } from "./waits.js";

export function createPortable(whyMissing: string): Platform {
  const clocks = createClocks(whyMissing);
  return { name: "portable", frozen: false, whyMissing, ...clocks, ...createPortableWaits(clocks) };
}
