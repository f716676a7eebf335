// The service of http.ts. Each request reads the time four times, logs a line and answers with JSON.

import pino from "pino";
import { fastClock } from "../src/counter.ts";
import { isoFormatter, monotonic, realtime } from "../src/index.ts";

function serve(wallMs: () => number, steadyMs: () => number, iso: () => string): string {
  const destination = pino.destination({ dest: "/dev/null", sync: true, minLength: 4096 });
  const logger = pino({ timestamp: () => `,"time":"${iso()}"` }, destination);
  function fetch({ url }: Request): Response {
    const start = steadyMs();
    const response = Response.json({ url, servedAt: wallMs() });
    logger.info({ url, ms: Math.round(steadyMs() - start) }, "request served");
    return response;
  }
  return Bun.serve({ hostname: "127.0.0.1", port: 0, fetch }).url.href;
}

const [wall, steady] = [fastClock(realtime), fastClock(monotonic)];
const withBuiltIns = () =>
  serve(
    () => Date.now(),
    () => performance.now(),
    () => new Date().toISOString(),
  );

process.send({
  "the built-ins": withBuiltIns(),
  "the built-ins again, to show the noise": withBuiltIns(),
  "fast clocks": serve(
    () => Math.floor(wall.ms()),
    () => steady.ms(),
    isoFormatter({ clock: wall }),
  ),
});
