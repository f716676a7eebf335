import { isoFormatter } from "bun-clock";
import pino from "pino";

const now = isoFormatter({ digits: 9 });
const log = pino({ timestamp: () => `,"time":"${now()}"` });

log.info("first");
log.info("second");
