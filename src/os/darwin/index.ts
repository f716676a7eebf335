// The macOS back end: libSystem's clocks and nanosleep.

import type { Platform } from "../../kernel/contract.js";
import { createClocks } from "./clocks.js";
import { createWaits } from "./waits.js";

export function createDarwin(): Platform {
  const clocks = createClocks();
  const whyMissing = "macOS has no equivalent of this Linux call";
  // The scheduler moves this clock when it switches threads, and not at any fixed interval.
  const hasUnboundedLag: Platform["hasUnboundedLag"] = ({ kind }) => kind === "monotonicCoarse";
  return { name: "darwin", frozen: false, whyMissing, hasUnboundedLag, ...clocks, ...createWaits(clocks) };
}
