// Preloaded, this puts every test of a run on fake time. It exports nothing.

import { startAutoTime } from "./testing/auto.js";

startAutoTime();
