// What the guest tests need done in another process. Prints JSON.

import "./guard.ts";
import { boottimeAlarm, openClock, realtime, realtimeCoarse } from "bun-clock";
import { clock_settime, Timespec } from "bun-clock/posix";
import { adjustClock, setTime, syncStatus } from "bun-clock/system";
import { sleep } from "bun-clock/timers";

async function outcome(call) {
  try {
    await call();
    return "ok";
  } catch (error) {
    return error.message;
  }
}

const set = (clock) => () => setTime(clock, 2e12);
const step = () => adjustClock(realtime, { step: 7_200_000 });

const setBadly = () => clock_settime(realtime.id, Object.assign(new Timespec(), { sec: 2e9, nsec: 5e9 }));

const actions = {
  async stepTwice() {
    await Bun.sleep(500);
    step();
    await Bun.sleep(1500);
    step();
    return "stepped";
  },
  async unprivileged() {
    const wake = () => sleep(1, { clock: boottimeAlarm });
    process.setuid(1000);
    return Promise.all([set(realtime), step, wake, syncStatus].map(outcome));
  },
  step: () => outcome(step),
  setDevice: () => outcome(set(openClock("/dev/ptp0", { write: true }))),
  setEachWay: () => Promise.all([set(realtime), set(realtimeCoarse), step, setBadly].map(outcome)),
};

console.log(JSON.stringify(await actions[process.argv[2]]()));
