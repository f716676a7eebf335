import { reportUncaught } from "../bun/woken.js";
import type { Listener } from "../model/machine.js";
import type { Progress } from "./driver.js";
import type { RealPace } from "./real-pace.js";
import type { Scheduler } from "./scheduler.js";

/** What `SuiteTime` gives to its policy. */
export interface PolicyHost {
  readonly scheduler: Scheduler;
  /** This is running when `start` is called, and the policy may stop it. */
  readonly pace: RealPace;
  /**
   * True if a new test file has begun unannounced. The policy has then been stopped, and may have been started again.
   */
  noticeNewFile(): boolean;
  /** False between tests, where only `beforeAll`, `afterAll` and top-level code run. */
  isInTest(): boolean;
  /** False once the present test has jumped as far as one test may. */
  mayJump(): boolean;
}

/** Decides when a preload's time moves. Its listener is called only between `start` and `stop`. */
export interface Policy {
  readonly listener: Listener;
  /** Whether work takes its real time. If so, the watch need not start until there is a wait to skip. */
  readonly keepsRealPace: boolean;
  /**
   * Called when the preload takes over: at first, and after it has stepped aside. `isDateFixed` is true under
   * `setSystemTime`.
   */
  start(isDateFixed: boolean): void;
  stop(): void;
  /** Called at the start of each test file, while the policy is stopped. */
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
