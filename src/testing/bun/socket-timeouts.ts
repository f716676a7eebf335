// Puts the timeouts of `node:net` sockets, and so those of `node:http`, on fake time. Before 1.5 Bun sets them with the
// global `setTimeout`, so they need nothing more.

import { getBuiltinModule } from "./built-ins.js";
import { IS_BUN_1_5 } from "./originals.js";
import { type Patches, symbolNamed } from "./patches.js";
import type { Timer, TimerHost } from "./timer-rules.js";

/** The socket keeps its timer under a symbol, and refreshes it whenever data moves. */
type Socket = Record<symbol, (Timer & { _idleTimeout?: number }) | null | undefined> & {
  destroyed: boolean;
  _onTimeout(): void;
};

const timerKeyOf = (socket: object): symbol | undefined => symbolNamed(socket, "::buntimeout::");

export function wrapSocketTimeouts(patches: Patches, host: TimerHost): void {
  if (!IS_BUN_1_5) return;
  const { prototype } = getBuiltinModule("node:net").Socket;
  // Bun clears the timer with a function that knows only its own timers.
  patches.wrapUnlessMocked(prototype, "_destroy", (destroy, args, socket) => {
    const key = timerKeyOf(socket as Socket);
    if (key) (socket as Socket)[key]?.close();
    return destroy(...args);
  });
  patches.wrapUnlessMocked(prototype, "setTimeout", (set, args, self) => {
    const socket = self as Socket;
    const key = timerKeyOf(socket);
    if (!key) return set(...args);
    socket[key]?.close();
    const result = set(...args);
    const real = socket[key];
    if (!host.isOn() || !real || !args[0] || socket.destroyed) return result;
    real.close();
    socket[key] = host.queue.set(() => socket._onTimeout(), real._idleTimeout, false).unref();
    return result;
  });
}
