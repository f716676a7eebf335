/** The calls that a user chooses by, which open docs/internals/performance.md. The README's chart shows those marked true. */
export const HEADLINES: Readonly<Record<string, boolean>> = {
  "fastClock(realtime).wholeMs()": true,
  "fastClock(realtime).ms()": false,
  "fastClock(realtimeCoarse).ms()": true,
  "realtimeCoarse.ms()": false,
  "realtime.ms()": false,
  "monotonic.ms()": false,
  "counter.ns()": false,
  "fastClock(realtime).us()": false,
  "fastClock(realtime).ns()": true,
  "monotonic.ns()": false,
  "stopwatch(fast).elapsedNs()": true,
  "a new stopwatch that is kept": false,
  "ISO, fast coarse, 3 digits": true,
  "ISO, fast, 9 digits": true,
};
