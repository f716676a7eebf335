import type { Worker as NodeWorker } from "node:worker_threads";
import * as threadsAsImported from "node:worker_threads";
import { native } from "../../bun/originals.js";
import { shortened } from "../link-names.js";
import type { Links } from "./links.js";

/** The `threadId` of a Worker that has ended. */
const ENDED = -1;

export function noteWorkers(links: Links): void {
  const { patches, contact, workers: living } = links;
  const hear = (): void => contact.noteHeard();
  const scripts = new WeakMap<object, string>();

  // A Worker of `node:worker_threads` posts through this one too. A port's other end may have been handed to a Worker.
  for (const name of ["Worker", "MessagePort", "BroadcastChannel"]) {
    links.wrapOnce(native(name)?.prototype ?? {}, ["postMessage"], () => {
      links.hasTraffic = true;
      if (name === "Worker" || living.size > 0) contact.noteAsked();
    });
  }

  function noteScript(construct: (...args: unknown[]) => unknown, args: unknown[]): object {
    const worker = construct(...args) as object;
    const isCode = (args[1] as { eval?: boolean } | undefined)?.eval || /^(blob|data):/.test(String(args[0]));
    scripts.set(worker, isCode ? "with inline code" : shortened(String(args[0]).replace(/^.*[/\\]/, "")));
    return worker;
  }
  patches.wrapUnlessMocked(native("Worker") && globalThis, "Worker", noteScript);
  patches.wrapModule("node:worker_threads", threadsAsImported, (inner, threads) =>
    inner.wrapUnlessMocked(threads, "Worker", noteScript),
  );

  // Bun sends this event for web Workers and for Node's alike. Our listener for messages has to run before the
  // program's: a sleep that the program begins on a message would otherwise be taken for a timeout.
  process.on("worker", (worker: Worker | NodeWorker) => {
    // Bun's web Worker has a `threadId` too, but the DOM's type for it does not.
    const threadId = (): number => (worker as NodeWorker).threadId;
    const name = `Worker ${scripts.get(worker) ?? `with the threadId ${threadId()}`}`;
    links.add(worker, { name, isOpen: () => threadId() !== ENDED, holder: () => worker as NodeWorker });
    if ("prependListener" in worker) worker.prependListener("message", hear).once("exit", () => living.delete(worker));
    else {
      worker.addEventListener("message", hear, { capture: true });
      worker.addEventListener("close", () => living.delete(worker));
    }
    living.add(worker);
  });
}
