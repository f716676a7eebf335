export {
  type CreateFakeTimeOptions,
  createFakeTime,
  type FakeTime,
  type FakeTimeOptions,
  fakeTime,
} from "./testing/fake-time.js";
