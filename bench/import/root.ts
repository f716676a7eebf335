import "../../src/index.ts";

console.log(process.memoryUsage.rss());
