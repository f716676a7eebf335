import "../../src/timers.ts";

console.log(process.memoryUsage.rss());
