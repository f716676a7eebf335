// Questions to the kernel about one socket. None of them changes it.

import { link } from "../libc.js";

const TAKES_ADDRESS = { args: ["i32", "ptr", "ptr"], returns: "i32" } as const;
const libc = link({
  socket: { args: ["i32", "i32", "i32"], returns: "i32" },
  close: { args: ["i32"], returns: "i32" },
  getsockopt: { args: ["i32", "i32", "i32", "ptr", "ptr"], returns: "i32" },
  getsockname: TAKES_ADDRESS,
  getpeername: TAKES_ADDRESS,
  ioctl: { args: ["i32", "u64", "ptr"], returns: "i32" },
  recv: { args: ["i32", "ptr", "u64", "i32"], returns: "i32" },
  poll: { args: ["ptr", "u32", "i32"], returns: "i32" },
});

const AF_UNIX = 1;
const AF_INET = 2;
const SOCK_STREAM = 1;
const SOL_SOCKET = 1;
const SO_PEERCRED = 17;
const IPPROTO_TCP = 6;
const TCP_INFO = 11;
const SIOCOUTQ = 0x5411;
const SIOCINQ = 0x541b;
const MSG_PEEK = 0x2;
const MSG_DONTWAIT = 0x40;

/** The first message on Bun's IPC channel: one byte for its type, and four for the version. */
const IPC_HANDSHAKE_TYPE = 1;
const IPC_HANDSHAKE_BYTES = 5;

/** `struct tcp_info` as far as Linux 4.19 has it. */
const TCP_INFO_BYTES = 216;

// Where each answer lands. Sharing it is safe, because every function here converts it at once.
const answer = new Int32Array(new ArrayBuffer(TCP_INFO_BYTES));
const answerBytes = new DataView(answer.buffer);
const length = new Int32Array(new ArrayBuffer(4));
const word = (at: number): number => answer[at] as number;

function room(): Int32Array {
  length[0] = answer.byteLength;
  return length;
}

/** The counts wrap around at 32 bits, so only their differences mean anything. */
export interface TcpInfo {
  readonly state: number;
  /** Bytes that the program has written, whether or not they have left yet. */
  readonly written: number;
  readonly received: number;
  readonly dataSegmentsOut: number;
  readonly dataSegmentsIn: number;
  /** Segments that came with no data, which mostly means bare acknowledgements. */
  readonly emptySegmentsIn: number;
  readonly hasUnacknowledged: boolean;
  /** These two move by a kernel tick at a time. */
  readonly msSinceSent: number;
  readonly msSinceReceived: number;
}

/** Undefined for anything but a TCP socket. The numbers below are the fields' places in the struct, in words. */
export function tcpInfo(fd: number): TcpInfo | undefined {
  if (libc.getsockopt(fd, IPPROTO_TCP, TCP_INFO, answer, room()) !== 0 || length[0] !== TCP_INFO_BYTES)
    return undefined;
  return {
    state: answerBytes.getUint8(0),
    // bytes_sent, less bytes_retrans, plus notsent_bytes
    written: (word(50) - word(52) + word(36)) | 0,
    received: word(32),
    dataSegmentsOut: word(39),
    dataSegmentsIn: word(38),
    emptySegmentsIn: (word(35) - word(38)) | 0,
    hasUnacknowledged: word(6) > 0 || word(36) > 0,
    msSinceSent: word(11) >>> 0,
    msSinceReceived: word(13) >>> 0,
  };
}

/** False on a kernel before 4.19, and under some emulators. */
export function hasTcpInfo(): boolean {
  const fd = libc.socket(AF_INET, SOCK_STREAM, 0);
  const info = tcpInfo(fd);
  libc.close(fd);
  return info !== undefined;
}

/** The ports of both ends. One is 0 while there is no such end. */
export function portsOf(fd: number): { local: number; remote: number } {
  const port = (get: typeof libc.getsockname): number => (get(fd, answer, room()) === 0 ? answerBytes.getUint16(2) : 0);
  return { local: port(libc.getsockname), remote: port(libc.getpeername) };
}

/**
 * What a Unix socket is for: one of a pair that this process made, as for a child's stdio, or a client of another
 * process.
 */
export function unixRoleOf(fd: number): "pair" | "client" | undefined {
  // An address that holds only its family has no name.
  const isNameless = (get: typeof libc.getsockname): boolean | undefined =>
    get(fd, answer, room()) === 0 && answerBytes.getUint16(0, true) === AF_UNIX ? length[0] === 2 : undefined;
  if (!isNameless(libc.getsockname)) return undefined;
  const isPair = isNameless(libc.getpeername);
  if (isPair === undefined || libc.getsockopt(fd, SOL_SOCKET, SO_PEERCRED, answer, room()) !== 0) return undefined;
  const isOurs = word(0) === process.pid;
  if (isPair) return isOurs ? "pair" : undefined;
  return isOurs ? undefined : "client";
}

const queued = (fd: number, queue: number): number => (libc.ioctl(fd, queue, answer) === 0 ? word(0) : 0);

/** The memory that holds what we wrote to a Unix socket and the peer has not read yet. It grows with each write. */
export const unreadOutput = (fd: number): number => queued(fd, SIOCOUTQ);

/** Whether data is waiting to be read. The version with which Bun opens an IPC channel answers nothing. */
export function holdsAnswer(fd: number): boolean {
  const bytes = queued(fd, SIOCINQ);
  if (bytes !== IPC_HANDSHAKE_BYTES) return bytes > 0;
  return libc.recv(fd, answer, 1, MSG_PEEK | MSG_DONTWAIT) === 1 && answerBytes.getUint8(0) !== IPC_HANDSHAKE_TYPE;
}

/** False once the other end has been closed. */
export function isConnected(fd: number): boolean {
  // One `struct pollfd` that asks for nothing, so that only a hang-up or an error makes it count.
  answer.set([fd, 0]);
  return libc.poll(answer, 1, 0) === 0;
}
