import { reportUncaught } from "../bun/woken.js";
import type { Listener } from "../model/machine.js";
import type { Progress } from "./driver.js";
import type { RealPace } from "./real-pace.js";
import type { Scheduler } from "./scheduler.js";

/** What a preload's time line gives its policy. */
export interface PolicyHost {
  readonly scheduler: Scheduler;
  /** It is on when the policy is started. */
  readonly pace: RealPace;
  /** True if a new test file has begun unannounced. The policy has then been stopped, and may have been started again. */
  noticeNewFile(): boolean;
  /** False between tests, where only `beforeAll`, `afterAll` and top-level code run. */
  isInTest(): boolean;
  /** False once the present test has had as much time as one may. */
  mayJump(): boolean;
}

/** Decides when the time line of a preload moves. It is told of events only between `start` and `stop`. */
export interface Policy {
  readonly listener: Listener;
  /** Whether work takes its real time. Then nothing need be known of it until there is a wait to skip. */
  readonly keepsRealPace: boolean;
  /** For when the time line takes over, at first or from a test's own fake. `isDateFixed` is by `setSystemTime`. */
  start(isDateFixed: boolean): void;
  stop(): void;
  /** Called while it is stopped. */
  beginFile(): void;
  beginTest(): void;
  /** What to add to the line at the end of a run. A policy without this has no such line. */
  describeRun?(): string;
}

/** One of the two preloads. */
export interface Preload {
  readonly name: string;
  /** On an older Bun it does nothing, and says so. */
  readonly oldestBun?: string;
  /** Its clocks start at, and follow real time by, whole multiples of this. */
  readonly stepNs: bigint;
  createPolicy(host: PolicyHost): Policy;
}

/**
 * Takes one step of a policy, unless a new test file has begun. An error fails the test that is running, as one from a
 * real timer would, and time goes on for the tests after it.
 */
export function takeStep(host: PolicyHost, step: () => Progress): Progress {
  if (host.noticeNewFile()) return "needsTurn";
  try {
    return step();
  } catch (error) {
    reportUncaught(error);
    return "needsTurn";
  }
}
