// Children, the shell's commands, and other processes that the program signals.

import { undefinedIfThrows } from "../../../kernel/errors.js";
import { create, getBuiltinModule, isArray, ownPid, rawString } from "../../bun/built-ins.js";
import { interceptCalls, precededBy } from "../../bun/patches.js";
import { realMs } from "../../bun/real-time.js";
import { childRunning, TO_PARENT } from "../link-names.js";
import { isPending, type Links } from "./links.js";
import { hearStream, interceptGetter, noteNodeStreams } from "./streams.js";

/** A program that asks whether a process is there may be waiting for it to end. So that is a link for this long. */
const POLLED_FOR_MS = 1000;

/** How long exact time gives a child to exit, after a signal or after output that may be its last. */
const TO_EXIT_MS = 500;

/** A child that still prints this long after its start or its last request is taken for one that logs and runs on. */
const LONGEST_JOB_MS = 3000;

const OUTPUTS = ["stdout", "stderr"];

interface SpawnOptions {
  cmd?: unknown[];
  ipc?: (...args: unknown[]) => unknown;
  onExit?: unknown;
}

/**
 * A child is working from its start, and from each request, until the program hears from it. Gives the function to call
 * when it does.
 */
function noteChild(links: Links, child: Bun.Subprocess, name: string, hasListener: boolean): () => void {
  const { exited } = child;
  const isOpen = (): boolean => isPending(exited);
  let hasSpoken = false;
  // One that is being sent requests goes back to waiting after each answer.
  let takesRequests = false;
  let askedMs = realMs();

  function expectExit(): void {
    const untilMs = realMs() + TO_EXIT_MS;
    links.track(child, () => isOpen() && realMs() < untilMs, { isPresumed: true });
  }
  function hear(): void {
    hasSpoken = true;
    links.noteHeard(child);
    if (!takesRequests && realMs() - askedMs < LONGEST_JOB_MS) expectExit();
  }
  function ask(hasMore: boolean): void {
    takesRequests = hasMore;
    askedMs = realMs();
    links.noteAsked(child);
  }
  const awaitFirstWord = (): void => void (hasSpoken || links.noteAsked(child));

  links.add(child, { name, isOpen, holder: () => child, takesRequests: true });
  // While nobody listens, it may have spoken unheard.
  if (!hasListener) links.track(child, isOpen, { isPresumed: true });
  interceptGetter(child, "exited", awaitFirstWord);
  for (const output of OUTPUTS) {
    interceptGetter(child, output, (stream) => {
      // A read holds the event loop, though the child is unreferenced.
      links.add(stream, { isOpen, hidesOtherWork: true });
      hearStream(stream, hear);
      awaitFirstWord();
    });
  }
  interceptCalls(child.stdin, ["write"], () => ask(true));
  interceptCalls(child.stdin, ["end"], () => ask(false));
  interceptCalls(child, ["send"], () => ask(true));
  interceptCalls(child, ["kill", Symbol.asyncDispose], () => {
    links.contact.noteAsked();
    expectExit();
  });
  return hear;
}

function noteSpawns(links: Links): void {
  let hearLatest = (): void => {};
  links.patches.wrapUnlessMocked(Bun, "spawn", (spawn, [...args]) => {
    const at = isArray(args[0]) ? 1 : 0;
    const options = args[at] as SpawnOptions | undefined;
    const ipc = options?.ipc;
    const onMessage = precededBy(() => hear(), ipc);
    if (typeof ipc === "function") args[at] = create(options as object, { ipc: { value: onMessage } });
    const child = spawn(...args) as Bun.Subprocess;
    const command = (at ? args[0] : options?.cmd) as unknown[];
    const name = childRunning([...command].map(String));
    const hear = noteChild(links, child, name, Boolean(ipc || options?.onExit));
    hearLatest = hear;
    return child;
  });
  // `node:child_process` starts its children with `Bun.spawn`, but reads their output in a way of its own.
  const { prototype } = getBuiltinModule("node:child_process").ChildProcess;
  links.patches.wrapUnlessMocked(prototype, "spawn", (spawn, args, child) => {
    const before = hearLatest;
    const result = spawn(...args);
    const hear = hearLatest;
    if (hear === before) return result;
    for (const output of OUTPUTS)
      interceptGetter(child as object, output, (stream) => interceptCalls(stream, ["push"], hear));
    return result;
  });
}

function noteSignals(links: Links): void {
  const unwrappedKill = process.kill.bind(process);
  const exists = (pid: number): boolean => undefinedIfThrows(() => unwrappedKill(pid, 0)) ?? false;
  links.patches.wrapUnlessMocked(process, "kill", (kill, args) => {
    // Signal 0 only asks whether the process is there.
    if (args[1] !== 0) links.contact.noteAsked();
    const result = kill(...args);
    const [pid, untilMs] = [Number(args[0]), realMs() + POLLED_FOR_MS];
    if (args[1] === 0 && pid !== ownPid)
      links.add({}, { name: `process ${pid}`, isOpen: () => realMs() < untilMs && exists(pid) });
    return result;
  });
}

function noteShell(links: Links): void {
  const names = new WeakMap<object, string>();
  // A command starts only when it is run or awaited.
  links.wrapOnce(Bun.$.ShellPromise.prototype, ["run", "then"], (command) => {
    const name = names.get(command as object) ?? "a command of Bun's shell";
    if (isPending(command)) links.add(command, { name, isOpen: () => isPending(command), takesRequests: true });
  });
  links.patches.wrapUnlessMocked(Bun, "$", (shell, args) => {
    const command = shell(...args) as object;
    const [{ raw }, ...values] = args as [TemplateStringsArray, ...unknown[]];
    const words = values.map((value) => [value].flat().filter((word) => typeof word === "string"));
    const script = rawString({ raw }, ...words.map((each) => each.join(" ") || "..."));
    names.set(command, childRunning(script.trim().split(" ")));
    return command;
  });
}

export function noteChildren(links: Links): void {
  noteSpawns(links);
  noteNodeStreams(links);
  noteSignals(links);
  noteShell(links);
  if (process.connected) links.add(process, { name: TO_PARENT, isOpen: () => process.connected, hidesOtherWork: true });
}
