// The Windows back end.

import type { Platform } from "../../kernel/contract.js";
import { createClocks } from "./clocks.js";
import { createWaits } from "./waits.js";

export function createWindows(): Platform {
  const clocks = createClocks();
  const whyMissing = "bun-clock has no equivalent of this call on Windows";
  return { name: "windows", frozen: false, whyMissing, ...clocks, ...createWaits(clocks) };
}
