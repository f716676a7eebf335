// What the library needs of a Clock, and users do not see.

import type { ClockRef, Kernel } from "../kernel/contract.js";
import { fake, platform } from "../os/seam.js";
import { wrongType } from "./arguments.js";

/** Other installed copies use these too: when this shape changes, so must the key below. */
export interface ClockSource {
  readonly ref: ClockRef;
  /** Who answers for this clock now. Throws for a closed one. */
  readonly kernel: () => Kernel;
  /** True for a clock that follows `fakeTime`. */
  readonly global: boolean;
  /** What to ask the platform's `read` for, unless it is `SLOW_ONLY`. */
  readonly fastId: number;
  /** For a fast clock, what to call instead: a window on the CPU's counter, unless plain reads are due. */
  readonly cycles:
    | { readonly plainReadsLeft: number; readonly address: number; readonly read: (address: number) => number }
    | undefined;
  /** Leaves a fresh reading in the scratch timespec, or throws, where those will not do. */
  readonly loadSlowly: () => void;
  /** How far two readings can disagree with the kernel's, where they are not the kernel's own. */
  readonly marginNs?: number;
}

/** Stands in for the id of a clock that has no fast path. Named clocks have no negative id. */
export const SLOW_ONLY = -1;

const { read, scratchHandle } = platform;

/** Leaves a fresh reading in the scratch timespec, or throws. It calls only native code, so it inlines at any depth. */
export const loadFrom = (source: Pick<ClockSource, "fastId" | "cycles" | "loadSlowly">): void => {
  const { cycles } = source;
  if (
    fake !== undefined ||
    (cycles === undefined
      ? source.fastId === SLOW_ONLY || read(source.fastId, scratchHandle) !== 0
      : cycles.plainReadsLeft !== 0 || cycles.read(cycles.address) < 0)
  ) {
    source.loadSlowly();
  }
};

// A property rather than a WeakMap: other copies find it, and the JIT folds the lookup away.
const SOURCE: unique symbol = Symbol.for("bun-clock.source.1");

type Carrier = { readonly [SOURCE]?: ClockSource } | null | undefined;

/** Not enumerable, so a copy made by spreading, whose methods may have been replaced, is no Clock. */
export function withSource<Clock extends object>(clock: Clock, source: ClockSource): Clock {
  return Object.defineProperty(clock, SOURCE, { value: source });
}

export const findSource = (clock: unknown): ClockSource | undefined => (clock as Carrier)?.[SOURCE];

export function sourceOf(clock: unknown): ClockSource {
  const source = findSource(clock);
  if (source === undefined) throw wrongType("clock", "a Clock, such as monotonic", clock);
  return source;
}

/** Once fake time has made a slow path hot, inlining it would use up the budget that the fast path needs. */
export function neverInlined<Result>(slowPath: () => Result): () => Result {
  return new Proxy(slowPath, {});
}
