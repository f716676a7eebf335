import type { Clocks, Waits } from "../../kernel/contract.js";
import { fromNs, scratch } from "../../kernel/timespec.js";
import { createPortableWaits } from "../portable/waits.js";
import { libSystem } from "./libsystem.js";

export function createWaits(clocks: Clocks): Waits {
  // A valid request fails only on a signal, and then the caller comes back for the rest.
  return createPortableWaits(clocks, (ns) => void libSystem.nanosleep(fromNs(ns, scratch), null));
}
