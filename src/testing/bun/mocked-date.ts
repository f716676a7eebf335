import { abs } from "./built-ins.js";
import { bunTest, dateNow } from "./originals.js";
import { realMs, realWallNs } from "./real-time.js";

/** A real `Date` is never further from the kernel's, and never stands still for longer, even on Windows. */
const MOST_LAG_MS = 50;

/** What `Date` has been set to, if somebody has set it. */
export function mockedDate(): number | undefined {
  const { getMockedSystemTime } = bunTest as { getMockedSystemTime?: () => Date | null };
  if (getMockedSystemTime) return getMockedSystemTime()?.getTime();
  // Before 1.5 Bun does not say. But a date that has been set stands still, so this waits for it to tick.
  const date = dateNow();
  if (bunTest.isFakeTimers()) return date;
  const isFarOff = abs(date - Number(realWallNs()) / 1e6) > MOST_LAG_MS;
  for (const end = realMs() + MOST_LAG_MS; !isFarOff && realMs() < end && dateNow() === date; );
  return dateNow() === date ? date : undefined;
}
