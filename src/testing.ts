export { type CreateFakeTimeOptions, createFakeTime, type FakeTime } from "./testing/fake-time.js";
export {
  type FakeTimeOptions,
  fakeTime,
  restoreTime,
  type WithFakeTimeOptions,
  withFakeTime,
} from "./testing/install.js";
export type { RunOptions } from "./testing/moves.js";
