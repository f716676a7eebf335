// What the named clocks read while no test has a fake of its own. That is a preload's fake time, unless
// `followFakeTimers` has been called and Bun's fakes are on. All installed copies share this.

import type { InstalledFake } from "../kernel/contract.js";
import { threadWide } from "../kernel/lazy.js";
import { fake, setFake } from "../os/seam.js";

interface Background {
  /** A preload's clocks, while it has not stepped aside. */
  preload?: { readonly kernel: InstalledFake; hasFixedDate(): boolean } | undefined;
  /**
   * The preload's clocks, if it has stepped aside because a test is switching Bun's fake timers on. Steady clocks go on
   * from these.
   */
  handedOver?: InstalledFake | undefined;
  /** Gives a kernel that follows Bun's fakes, or undefined while those are off. */
  follow?: () => InstalledFake | undefined;
  /** The kernel that `showBackground` last installed. */
  shown?: InstalledFake | undefined;
}

export const background: Background = threadWide("background.1", () => ({}));

/** The installed fake, if it is a test's own. */
export const testsOwnFake = (): InstalledFake | undefined => (fake === background.shown ? undefined : fake);

/** To be called after any change to the background, and when a test's own fake has ended. */
export function showBackground(): void {
  if (testsOwnFake()) return;
  background.shown = background.follow?.() ?? background.preload?.kernel;
  // Only on a change, because the first assignment takes the fastest code away from every read.
  if (fake !== background.shown) setFake(background.shown);
}
