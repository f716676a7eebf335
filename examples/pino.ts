import { isoFormatter, realtime } from "bun-clock";
import { fastClock } from "bun-clock/counter";
import pino from "pino";

const now = isoFormatter({ clock: fastClock(realtime), digits: 9 });
const log = pino({ timestamp: () => `,"time":"${now()}"` });

log.info("first");
log.info("second");
