// Which child has the other end of a socket pair. The kernel does not say, but the inode numbers give it away.

import { abs } from "../../bun/built-ins.js";
import type { Socket } from "./descriptors.js";

/** Each core takes its inode numbers in batches of this many, and its next batch can be any later one. */
const BATCH = 1024;

const areInARow = (first: number, second: number): boolean =>
  second === first + 1 || (second > first && first % BATCH === 0 && second % BATCH === 1);

/**
 * Finds the owner of each of our ends. `theirs` has the inodes of the sockets that the new children have open.
 *
 * The two ends of a pair have numbers in a row, unless the thread that made them was interrupted in between. Such an
 * end goes with the nearest that is left over, if its other end is still open at all.
 */
export function findOwners<Owner>(
  ours: readonly Socket[],
  theirs: ReadonlyMap<number, Owner>,
  isConnected: (fd: number) => boolean,
): Map<Socket, Owner> {
  const left = new Map([...theirs].sort(([a], [b]) => a - b));
  const owners = new Map<Socket, Owner>();
  function pair(socket: Socket, otherEnd: number | undefined): void {
    if (otherEnd === undefined) return;
    owners.set(socket, left.get(otherEnd) as Owner);
    left.delete(otherEnd);
  }

  // From the lowest up, so that an end which lies between two of ours goes to the one that it was made with.
  for (const socket of [...ours].sort((a, b) => a.inode - b.inode)) {
    const inodes = [...left.keys()];
    const before = inodes.filter((inode) => areInARow(inode, socket.inode)).at(-1);
    pair(socket, before ?? inodes.find((inode) => areInARow(socket.inode, inode)));
  }
  for (const socket of ours.filter((socket) => !owners.has(socket) && isConnected(socket.fd))) {
    const distance = (inode: number): number => abs(inode - socket.inode);
    pair(socket, [...left.keys()].sort((a, b) => distance(a) - distance(b))[0]);
  }
  return owners;
}
