import type { Kernel } from "../kernel/contract.js";
import { refusal } from "../kernel/errors.js";
import { activeKernel, otherClocks } from "../os/seam.js";
import { checkBoolean, checkOptions, wrongType } from "./arguments.js";
import { type Clock, createClock } from "./clock.js";

/** A clock device, which holds a descriptor until it is closed. */
export interface DynamicClock extends Clock, Disposable {
  /** Releases the descriptor; every later use throws. Closing again does nothing. */
  readonly close: () => void;
}

/** Options of `openClock`. */
export interface OpenClockOptions {
  /** Open it for `setTime` and `adjustClock` too. Default false. */
  write?: boolean | undefined;
}

/**
 * Opens a clock device such as `/dev/ptp0`.
 *
 * @throws `ClockError` if it cannot be opened or is no clock, and `TypeError` for a bad argument.
 * @example
 * ```ts
 * import { openClock } from "bun-clock";
 *
 * using card = openClock("/dev/ptp0");
 * console.log(card.ns());
 * ```
 */
export function openClock(path: string, options: OpenClockOptions = {}): DynamicClock {
  if (typeof path !== "string" || path.includes("\0")) throw wrongType("path", "a string without NUL", path);
  const { write = false } = checkOptions(options, ["write"]);
  checkBoolean("write", write);
  const device = otherClocks("open", path).openDevice(path, write);
  let closed = false;

  // Every use comes through here. A device's id is made from its descriptor, which another file may get after a close.
  function kernel(): Kernel {
    if (closed) throw refusal("EBADF", "clock_gettime", path, "this clock is closed; open the device again");
    return activeKernel();
  }

  function close(): void {
    if (closed) return;
    closed = true;
    device.close();
  }

  const clock = createClock({ kind: "device", id: device.id, name: path }, kernel);
  return Object.assign(clock, { close, [Symbol.dispose]: close });
}
