// What links are called.

const LONGEST_COMMAND = 60;

const hostAndPort = (host: string, port: number | string): string =>
  host.includes(":") && !host.startsWith("[") ? `[${host}]:${port}` : `${host}:${port}`;

export const tcpTo = (host: string, port: number | string): string => `TCP to ${hostAndPort(host, port)}`;
export const unixTo = (path: string): string => `Unix socket ${path}`;
export const udpOn = (port: number): string => `UDP port ${port}`;

/** A connection that a server of ours has accepted, on this port or path. */
export const clientOf = (place: number | string): string =>
  `a client of ${typeof place === "number" ? `port ${place}` : place}`;

export const TO_PARENT = "the IPC channel to the parent";

export function shortened(text: string): string {
  const line = text.replace(/\s+/g, " ");
  return line.length > LONGEST_COMMAND ? `${line.slice(0, LONGEST_COMMAND)}...` : line;
}

/** The folders of an argument that is a path. It does not match a URL. */
const FOLDERS = /^([a-z]:|[\w@.+-]*)[/\\](.*[/\\](?!$))?/i;

/** A command that is too long loses the folders of its paths first, because the file names are what identify it. */
export function childRunning([program = "", ...args]: readonly string[]): string {
  const commandWith = (words: readonly string[]): string => [program.split(/[/\\]/).at(-1), ...words].join(" ");
  const fits = commandWith(args).length <= LONGEST_COMMAND;
  return `child \`${shortened(commandWith(fits ? args : args.map((arg) => arg.replace(FOLDERS, ".../"))))}\``;
}

export const isChild = (link = ""): boolean => link.startsWith("child ");

export const watcherOf = (path: string): string => `a file watcher on ${path}`;

/** From here up, a port is usually one that the system has picked for this run. */
const FIRST_PICKED_PORT = 32_768;
/** The parts of a name that can differ on another system or in the next run: folders, numbers, ".exe", a cut end. */
const UNSTEADY = /[^\s`]*[/\\]|\d+|(?<=`\w+)(?:\.exe)?(?: |(?=`))|.{0,12}\.\.\.`?$/;

/** The text of a `RegExp` that will match this link again. Undefined if there is none, or the link has no peer. */
export function patternFor(link: string): string | undefined {
  // Only the port, because the host often differs between machines.
  const port = /^TCP to .*:(\d+)$/.exec(link)?.[1];
  if (port) return Number(port) < FIRST_PICKED_PORT ? `/:${port}$/` : undefined;
  if (!/^(Unix socket|Worker|child) /.test(link)) return undefined;
  const parts = link.split(UNSTEADY).filter(Boolean);
  return `/^${parts.map((part) => part.replace(/[$()*+.?[\]^{|}]/g, "\\$&")).join(".*")}/`;
}

/** Whether a host name or an address is sure to mean this machine. */
export const isLoopback = (host: string): boolean =>
  /^((.+\.)?localhost|(::ffff:)?127(\.\d+){3}|0\.0\.0\.0|\[?::1?\]?)$/i.test(host);
