import type { Clocks, Waits } from "../../kernel/contract.js";
import { fromNs, scratch } from "../../kernel/timespec.js";
import { createPortableWaits } from "../portable/waits.js";
import { libSystem } from "./libsystem.js";

/** The coarse clock moves only on a context switch, so a wait on it must not shrink to nothing. */
const SHORTEST_COARSE_SLEEP_NS = 100_000n;

export function createWaits(clocks: Clocks): Waits {
  return createPortableWaits(clocks, (ns, clock) => {
    const tooShort = clock.kind === "monotonicCoarse" && ns < SHORTEST_COARSE_SLEEP_NS;
    // A valid request fails only on a signal, and then the caller comes back for the rest.
    libSystem.nanosleep(fromNs(tooShort ? SHORTEST_COARSE_SLEEP_NS : ns, scratch), null);
  });
}
