// `bun-clock/testing`: fake time for one test, and the calls that steer the preload. The preload itself is
// testing-fast-forward.ts.
//
//   testing/fake-time.ts        one test's fake: `fakeTime` and `withFakeTime`
//   testing/suite-time.ts       the preload's fake, which lasts for the whole run
//   testing/driver/driver.ts    decides when time moves
//   testing/watch/real-work.ts  tells whether the process is busy, and what it is connected to
//   testing/bun/bridge.ts       makes `Date`, `setTimeout` and the rest of Bun follow
//   testing/model/machine.ts    the fake clocks and their pending waits
//
// The last four each open with an overview of their folder. Imports point down this list.

export { type CreateFakeTimeOptions, createFakeTime, type FakeTime } from "./testing/create-fake-time.js";
export type { RunOptions } from "./testing/driver/moves.js";
export {
  type FakeTimeOptions,
  fakeTime,
  restoreTime,
  type WithFakeTimeOptions,
  withFakeTime,
} from "./testing/fake-time.js";
export { followFakeTimers } from "./testing/follow-fake-timers.js";
export { ignoreWhenIdle } from "./testing/ignore-when-idle.js";
export { useRealTime, withRealTime } from "./testing/step-aside.js";
