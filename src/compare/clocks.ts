// Whether the clocks can time a batch here and now.

import { monotonic, threadCpu } from "../clock/named.js";
import { refusal } from "../kernel/errors.js";
import { activeKernel, fake, keeperOf, named } from "../os/seam.js";

/** Found by reading, because a frozen clock states a fine resolution too, and so do gVisor's ticking CPU clocks. */
function movesFinely(read: () => number): boolean {
  const readings = new Set<number>();
  for (let reads = 0; reads < 1000; reads++) if (readings.add(read()).size > 20) return true;
  return false;
}

/** False where there is no such clock, and where it counts whole ticks, as on Windows. */
export const hasCpuClock = (): boolean => threadCpu.available && movesFinely(threadCpu.ms);

const busy = (wayOut: string): Error => refusal("EBUSY", "compare", monotonic.name, wayOut);

/** Fast-forward passes: it leaves the CPU clocks real, and its other clocks run at real speed while code runs. */
export function refuseFakeTime(): void {
  // This ends a fake that is left over from another test file.
  activeKernel();
  if (keeperOf(fake, named.threadCpu))
    throw busy(`fake time is installed, made at ${fake?.madeAt}; restore it first, or compare outside withFakeTime`);
  // Other fakes show only in `performance.now()`, unless our clocks follow them.
  if (!movesFinely(monotonic.ms) || !movesFinely(() => performance.now()))
    throw busy("time stands still, as under fake timers; switch them off first, as with jest.useRealTimers()");
}
