export type { RunOptions } from "./testing/driver/moves.js";
export { type CreateFakeTimeOptions, createFakeTime, type FakeTime } from "./testing/fake-time.js";
export { followFakeTimers } from "./testing/follow-fake-timers.js";
export { ignoreWhenIdle } from "./testing/ignore-when-idle.js";
export {
  type FakeTimeOptions,
  fakeTime,
  restoreTime,
  type WithFakeTimeOptions,
  withFakeTime,
} from "./testing/install.js";
export { useRealTime, withRealTime } from "./testing/step-aside.js";
