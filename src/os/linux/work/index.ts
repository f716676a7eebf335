// Tells what real work the process has under way. Bun keeps no count of that, but the kernel shows it.

import type { Look, Work, WorkWatch } from "../../../kernel/contract.js";
import { Descriptors } from "./descriptors.js";
import { Peers } from "./peers.js";
import { readText, START_TIME_FIELD, statFields } from "./proc.js";
import { hasTcpInfo } from "./sockets.js";
import { TcpConnections } from "./tcp.js";
import { Threads } from "./threads.js";

class LinuxWorkWatch implements WorkWatch {
  readonly #threads = new Threads();
  readonly #descriptors = new Descriptors();
  readonly #tcp = new TcpConnections();
  readonly #peers = new Peers();
  #hasTraffic = false;
  #wasBusy = true;

  constructor() {
    this.#threads.update();
    this.#updateDescriptors();
  }

  /** The order matters: what a thread has finished by the time it is read shows in one of the later steps. */
  look(): Look {
    const work: Work[] = [];
    this.#threads.findBusy(work, this.#wasBusy);
    this.#peers.findWaiting(work);
    this.#followTraffic({ hasLoopRun: true });
    this.#tcp.findWaiting(work);
    const haveDescriptorsChanged = this.#descriptors.findReady(work);
    const hasChanged = this.#threads.haveChanged() || haveDescriptorsChanged || this.#hasTraffic;
    this.#wasBusy = hasChanged || work.some(({ isInProcess }) => isInProcess);
    const hasFinishedSome = this.#wasBusy && (this.#descriptors.takeHandOver() || this.#hasTraffic);
    this.#hasTraffic = false;
    // Listing things anew costs ten times as much as the rest of a look, so it is done only after a change.
    if (hasChanged) this.#threads.update();
    if (haveDescriptorsChanged || hasFinishedSome) this.#updateDescriptors();
    return { work, hasChanged: hasChanged || hasFinishedSome, hasFinishedSome };
  }

  rest(ns: bigint): void {
    if (ns > 0n) this.#descriptors.nap(ns);
    // Before Bun reads an answer and the program writes again, after which their order would be hard to tell.
    this.#followTraffic({ hasLoopRun: false });
  }

  isListeningOn(port: number): boolean {
    return this.#tcp.listeningPorts.has(port);
  }

  close(): void {
    this.#threads.close();
    this.#descriptors.close();
    this.#peers.close();
  }

  #followTraffic({ hasLoopRun }: { hasLoopRun: boolean }): void {
    const hasTcpTraffic = this.#tcp.follow();
    this.#hasTraffic = this.#peers.follow(hasLoopRun) || hasTcpTraffic || this.#hasTraffic;
  }

  #updateDescriptors(): void {
    this.#descriptors.update();
    this.#tcp.update(this.#descriptors.sockets);
    this.#peers.update(this.#descriptors.sockets);
  }
}

export function watchWork(): WorkWatch | undefined {
  // gVisor has a /proc, but fills in little of it: every start time there is 0.
  const isProcReal = Number(statFields("/proc/thread-self")[START_TIME_FIELD]) > 0;
  const isUsable = isProcReal && readText("/proc/thread-self/children") !== undefined && hasTcpInfo();
  return isUsable ? new LinuxWorkWatch() : undefined;
}
