// Knows of real work by wrapping the calls that start it. The event loop knows of far more, so do not add to this list.
// It is for when the loop cannot tell: after an uncaught error, in exact time beside a link, and behind a `fetch`.

import * as fsAsImported from "node:fs";
import * as fsPromisesAsImported from "node:fs/promises";
import { NativePromise } from "../../../os/event-loop.js";
import { bunFile, getBuiltinModule, getPrototypeOf, hasOwn } from "../../bun/built-ins.js";
import { native } from "../../bun/originals.js";
import { functionsOf, Patches } from "../../bun/patches.js";
import { napFor } from "../../bun/real-time.js";
import type { KernelWatch, PollResult, Work, WorkWatch } from "../contract.js";
import { tcpTo } from "../link-names.js";
import { isPending, type Links } from "./links.js";
import { type Awaited, countRequests, countUnanswered, hasClientOn } from "./own-servers.js";
import { BODY_READERS, placeOf } from "./web.js";

/** Finished calls are dropped at each poll, but a fake that is moved only by hand never polls. */
const CALLS_BETWEEN_SWEEPS = 1024;
/** With the driver's naps between them, these take about a millisecond. */
const POLLS_TO_SETTLE = 10;

interface Call extends Work {
  /** The server that this call waits for. If that is one of ours, its handler may be asleep on fake time. */
  readonly awaits: Awaited | undefined;
  isPending(): boolean;
}

function awaitedOf(target: unknown, part: Awaited["part"]): Awaited | undefined {
  const place = placeOf(target);
  return place && { port: place.port, link: tcpTo(place.host, place.port), part, requestsBefore: countRequests() };
}

const SETTLING: Work = { key: "data on its way", isInProcess: true };

let callsMade = 0;

/** The watch that is made of wrapped calls. */
export class TrackedCalls implements WorkWatch {
  #calls: Call[] = [];
  #hasFinishedSome = false;
  #pollsToSettle = 0;
  readonly #patches = new Patches();
  readonly #links: Links;
  /** Undefined where the kernel has no watch. Wrapped calls must then find all that they can. */
  readonly #kernel: Pick<KernelWatch, "isListeningOn"> | undefined;

  /**
   * With a kernel that shows the rest, only two things are wrapped. One is `fetch`, because the kernel cannot tell a
   * whole answer from its first bytes. The other is WebAssembly, which compiles on threads that most polls leave out.
   */
  constructor(links: Links, kernel: Pick<KernelWatch, "isListeningOn"> | undefined) {
    this.#links = links;
    this.#kernel = kernel;
    links.patches.publishInThisFile();
    links.forgetActivity();
    this.#wrapFetch();
    this.#wrapPromised((globalThis as { WebAssembly?: object }).WebAssembly, ["compile", "instantiate"]);
    if (kernel) return;
    this.#wrapPromised(native("Request")?.prototype, BODY_READERS);
    this.#wrapPromised(getPrototypeOf(getBuiltinModule("node:crypto").subtle));
    this.#wrapPromised(Bun.password, ["hash", "verify"]);
    this.#wrapPromised(Bun, ["build", "zstdCompress", "zstdDecompress"]);
    for (const name of ["node:zlib", "node:crypto"]) this.#wrapCallbacks(this.#patches, getBuiltinModule(name));
    this.#wrapZlibStreams();
    this.#wrapFiles();
  }

  poll(): PollResult {
    if (this.#calls.length > 0) this.#sweep();
    const links = this.#links;
    const work = this.#calls.length > 0 ? this.#notAtOwnHandlers() : [];
    links.findRequests(work);
    const hasFinishedSome = this.#hasFinishedSome || links.hasTraffic;
    // Nothing shows data that is between two sockets of our own, so it gets a few turns of the event loop to arrive.
    if (links.hasTraffic) this.#pollsToSettle = POLLS_TO_SETTLE;
    this.#hasFinishedSome = false;
    links.hasTraffic = false;
    if (this.#pollsToSettle > 0) {
      this.#pollsToSettle--;
      work.push(SETTLING);
    }
    return { work, hasChanged: hasFinishedSome, hasFinishedSome };
  }

  findsMore(): boolean {
    return false;
  }

  links(): readonly string[] {
    return this.#links.names();
  }

  hasClientOn(port: number): boolean {
    return hasClientOn(port);
  }

  takeContact(): boolean {
    return this.#links.takeContact();
  }

  rest(ns: number): void {
    if (ns > 0) napFor(BigInt(ns));
  }

  close(): void {
    this.#patches.undo();
  }

  #notAtOwnHandlers(): Work[] {
    const kernel = this.#kernel;
    if (kernel) return this.#calls.filter(({ awaits }) => !(awaits && kernel.isListeningOn(awaits.port)));
    const groups = new Map<string | undefined, Call[]>();
    for (const call of this.#calls) {
      const { awaits } = call;
      // An aborted call no longer waits for its server, but for Bun to report the abort.
      const key = awaits && !awaits.signal?.aborted ? `${awaits.port} ${awaits.part}` : undefined;
      const group = groups.get(key) ?? [];
      group.push(call);
      groups.set(key, group);
    }
    // It is not known which requests a server has begun on. While it has fewer than were made, some are on their way.
    return [...groups].flatMap(([key, group]) => {
      const oldest = group[0]?.awaits;
      return key && oldest && countUnanswered(oldest) >= group.length ? [] : group;
    });
  }

  #sweep(): void {
    const { length } = this.#calls;
    this.#calls = this.#calls.filter((call) => call.isPending());
    this.#hasFinishedSome ||= this.#calls.length < length;
  }

  #track(isPending: () => boolean, awaits?: Awaited): void {
    this.#calls.push({ key: `call ${++callsMade}`, isInProcess: false, link: awaits?.link, awaits, isPending });
    if (callsMade % CALLS_BETWEEN_SWEEPS === 0) this.#sweep();
  }

  #trackPromise<Result>(result: Result, awaits?: Awaited): Result {
    if (result instanceof NativePromise) this.#track(() => isPending(result), awaits);
    return result;
  }

  /** Tracks a call until the function that this returns is called. A stream that has failed never calls back. */
  #begin(stream?: { destroyed?: boolean }): () => void {
    let hasEnded = false;
    this.#track(() => !hasEnded && !stream?.destroyed);
    return () => {
      hasEnded = true;
    };
  }

  #wrapPromised(owner: object | undefined, names?: readonly string[], patches = this.#patches): void {
    if (!owner) return;
    for (const name of functionsOf(owner).filter((name) => names?.includes(name) ?? true))
      patches.wrapUnlessMocked(owner, name, (call, args) => this.#trackPromise(call(...args)));
  }

  /** Node's functions that take a callback are the ones with a `Sync` twin. */
  #wrapCallbacks(patches: Patches, module: object | undefined = {}): void {
    for (const name of functionsOf(module)) if (`${name}Sync` in module) this.#wrapCallback(patches, module, name);
  }

  /** Each kind of stream inherits the method that hands a chunk to another thread. */
  #wrapZlibStreams(): void {
    let owner = getBuiltinModule("node:zlib")?.Gzip?.prototype;
    while (owner && !hasOwn(owner, "_transform")) owner = getPrototypeOf(owner);
    this.#wrapCallback(this.#patches, owner, "_transform");
  }

  #wrapCallback(patches: Patches, owner: object | undefined, name: string): void {
    patches.wrapUnlessMocked(owner, name, (call, args, self) => {
      const callback = args.at(-1);
      if (typeof callback !== "function") return call(...args);
      let end: (() => void) | undefined;
      const result = call(...args.slice(0, -1), function (this: unknown, ...results: unknown[]) {
        end?.();
        end = () => {};
        return callback.apply(this, results);
      });
      // Only now, because a call that throws, or calls back at once, has started nothing.
      end ??= this.#begin(self as object | undefined);
      return result;
    });
  }

  #wrapFetch(): void {
    if (native("fetch")) {
      this.#patches.wrapUnlessMocked(globalThis, "fetch", (call, args) => {
        const response = call(...args);
        // A call that has failed already may have been given something that cannot be made into a URL.
        if (!isPending(response)) return response;
        const signal = (args[1] as RequestInit | undefined)?.signal ?? (args[0] as Partial<Request>).signal;
        const awaits = awaitedOf(args[0], "head");
        // Its handler can start while its body is still on the way.
        this.#links.hasTraffic ||= !this.#kernel;
        return this.#trackPromise(response, awaits && { ...awaits, signal });
      });
    }
    for (const name of BODY_READERS) {
      this.#patches.wrapUnlessMocked(native("Response")?.prototype, name, (call, args, response) => {
        const body = call(...args);
        const { url, headers } = response as Response;
        const awaits = awaitedOf(url, "body");
        // A response that the program has made itself has no URL, and its body may be waiting for fake time.
        if (!awaits) return body;
        // A server that gives the length nearly always has the whole body ready, and so is not asleep.
        return this.#trackPromise(body, !this.#kernel && headers.has("content-length") ? undefined : awaits);
      });
    }
  }

  #wrapFiles(): void {
    this.#wrapPromised(Bun, ["write"]);
    this.#wrapPromised(getPrototypeOf(bunFile("")));
    this.#patches.wrapModule("node:fs", fsAsImported, (patches, fs) => this.#wrapCallbacks(patches, fs));
    this.#patches.wrapModule("node:fs/promises", fsPromisesAsImported, (patches, promises) => {
      this.#wrapPromised(promises, undefined, patches);
      // Nothing exports the class of a file handle, so its methods are wrapped when the first one is opened.
      let hasHandles = false;
      patches.wrapUnlessMocked(promises, "open", async (open, args) => {
        const handle = await open(...args);
        if (!hasHandles && patches.isActive) this.#wrapPromised(getPrototypeOf(handle), undefined, patches);
        hasHandles = true;
        return handle;
      });
    });
  }
}
