// `node:child_process` starts its children with `Bun.spawn`.

import { isArray, ownPid, rawString } from "../../bun/built-ins.js";
import { interceptCalls } from "../../bun/patches.js";
import { realMs } from "../../bun/real-time.js";
import { childRunning, TO_PARENT } from "../link-names.js";
import { isPending, type Links } from "./links.js";

/** A program that asks whether a process is there may be waiting for it to end. So that is a link for this long. */
const POLLED_FOR_MS = 1000;

/**
 * Where the kernel shows children, only signals are noted. A signal is a request to the child, and the kernel keeps no
 * trace of it.
 */
export function noteChildren(links: Links, { everything }: { everything: boolean }): void {
  const { patches, contact } = links;
  const unwrappedKill = process.kill.bind(process);
  function exists(pid: number): boolean {
    try {
      return unwrappedKill(pid, 0);
    } catch {
      return false;
    }
  }
  patches.wrapUnlessMocked(process, "kill", (kill, args) => {
    // Signal 0 only asks the kernel whether the process is there.
    if (args[1] !== 0) contact.noteAsked();
    const result = kill(...args);
    const [pid, untilMs] = [Number(args[0]), realMs() + POLLED_FOR_MS];
    if (args[1] === 0 && pid !== ownPid)
      links.add({}, { name: `process ${pid}`, isOpen: () => realMs() < untilMs && exists(pid) });
    return result;
  });
  patches.wrapUnlessMocked(Bun, "spawn", (spawn, args) => {
    const child = spawn(...args) as Bun.Subprocess;
    const ask = (): void => (everything ? links.noteAsked(child) : contact.noteAsked());
    interceptCalls(child, everything ? ["kill", "send"] : ["kill"], ask);
    if (!everything) return child;
    const command = isArray(args[0]) ? args[0] : (args[0] as { cmd: unknown[] }).cmd;
    const name = childRunning([...command].map(String));
    links.add(child, { name, isOpen: () => isPending(child.exited), answers: "unheard" });
    interceptCalls(child.stdin, ["write", "end"], ask);
    return child;
  });
  if (everything && process.connected) links.add(process, { name: TO_PARENT, isOpen: () => process.connected });
}

export function noteShell(links: Links): void {
  const { patches } = links;
  const names = new WeakMap<object, string>();
  // A command starts only when it is run or awaited.
  for (const start of ["run", "then"]) {
    patches.wrapUnlessMocked(Bun.$.ShellPromise.prototype, start, (call, args, self) => {
      const command = self as object;
      const name = names.get(command) ?? "a command of Bun's shell";
      if (isPending(command)) links.add(command, { name, isOpen: () => isPending(command), answers: "heard" });
      return call(...args);
    });
  }
  patches.wrapUnlessMocked(Bun, "$", (shell, args) => {
    const command = shell(...args) as object;
    const [{ raw }, ...values] = args as [TemplateStringsArray, ...unknown[]];
    const words = values.map((value) => [value].flat().filter((word) => typeof word === "string"));
    const script = rawString({ raw }, ...words.map((each) => each.join(" ") || "..."));
    names.set(command, childRunning(script.trim().split(" ")));
    return command;
  });
}
