import { expect, test } from "bun:test";
import { withFakeTime } from "bun-clock/testing";
import pRetry from "p-retry";

const connect = () => pRetry(() => Promise.reject(new Error("refused")), { retries: 3 });

test("it gives up after three more tries", () =>
  withFakeTime(async () => {
    const start = Date.now();
    await expect(connect()).rejects.toThrow("refused"); // seven seconds of back-off pass at once
    expect(Date.now() - start).toBe(7000);
  }));
