// `node:child_process` starts its children with `Bun.spawn`.

import { hearCalls } from "../../bun/patches.js";
import { childRunning, TO_PARENT } from "../link-names.js";
import { isPending, type Links } from "./links.js";

/** A signal is a request that leaves no trace in the kernel. */
export function noteSignals({ patches, contact }: Links): void {
  patches.wrapUnlessMocked(Bun, "spawn", (spawn, args) => {
    const child = spawn(...args);
    hearCalls(child, ["kill"], () => contact.noteAsked());
    return child;
  });
  patches.wrapUnlessMocked(process, "kill", (kill, args) => {
    // Signal 0 only asks the kernel whether the process is there.
    if (args[1] !== 0) contact.noteAsked();
    return kill(...args);
  });
}

export function noteChildren(links: Links): void {
  const { patches, contact } = links;
  patches.wrapUnlessMocked(Bun, "spawn", (spawn, args) => {
    const child = spawn(...args) as Bun.Subprocess;
    const command = Array.isArray(args[0]) ? args[0] : (args[0] as { cmd: unknown[] }).cmd;
    links.add(child, { name: childRunning(Array.from(command, String)), isOpen: () => isPending(child.exited) });
    hearCalls(child.stdin, ["write", "end"], () => contact.noteAsked());
    hearCalls(child, ["send"], () => contact.noteAsked());
    return child;
  });

  const names = new WeakMap<object, string>();
  // A command starts only when it is run or awaited.
  for (const start of ["run", "then"]) {
    patches.wrapUnlessMocked(Bun.$.ShellPromise.prototype, start, (call, args, self) => {
      const command = self as object;
      const name = names.get(command) ?? "a command of Bun's shell";
      if (isPending(command)) links.add(command, { name, isOpen: () => isPending(command) });
      return call(...args);
    });
  }
  patches.wrapUnlessMocked(Bun, "$", (shell, args) => {
    const command = shell(...args) as object;
    const [{ raw }, ...values] = args as [TemplateStringsArray, ...unknown[]];
    const words = values.map((value) => [value].flat().filter((word) => typeof word === "string"));
    const script = String.raw({ raw }, ...words.map((each) => each.join(" ") || "..."));
    names.set(command, childRunning(script.trim().split(" ")));
    return command;
  });

  if (process.connected) links.add(process, { name: TO_PARENT, isOpen: () => process.connected });
}
