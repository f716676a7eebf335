// `Bun.cron` jobs sit in Bun's own fake queue, and Bun starts one as soon as its clock passes it. But that clock is
// also moved in the middle of other code: by a blocking sleep, and by each reading of a clock that keeps real pace.

import { NativePromise, nextTurn } from "../../os/event-loop.js";
import type { Bridge } from "./bridge.js";
import type { Functions, Patches } from "./patches.js";

/** Makes a job that falls due in the middle of other code wait for the event loop, as it would in real time. */
export function wrapCron(patches: Patches, bridge: Bridge): void {
  patches.wrapUnlessMocked(Bun, "cron", (cron, args) => {
    const [schedule, job, ...rest] = args;
    if (typeof job !== "function") return cron(...args);
    function inItsTurn(this: unknown, ...given: unknown[]): unknown {
      const run = (): unknown => (job as Functions[string]).apply(this, given);
      return bridge.isPassingThrough ? new NativePromise<void>((resolve) => nextTurn(resolve)).then(run) : run();
    }
    return cron(schedule, inItsTurn, ...rest);
  });
}
