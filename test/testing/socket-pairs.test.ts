import { expect, test } from "bun:test";
import { closeSync, openSync } from "node:fs";
import { findOwners } from "../../src/testing/watch/linux/pairs.ts";
import { onLinux } from "../support/needs.ts";

/** Our ends get their inodes as descriptors too. */
function ownersOf(ours, children, closed = []) {
  const theirs = new Map(Object.entries(children).flatMap(([name, inodes]) => inodes.map((inode) => [inode, name])));
  const sockets = ours.map((inode) => ({ fd: inode, inode }));
  const owners = findOwners(sockets, theirs, (fd) => !closed.includes(fd));
  return sockets.map((socket) => owners.get(socket));
}

test("an end that lies between two children's goes to the one that it was made with", () => {
  expect(ownersOf([14, 12, 11], { first: [10, 13], second: [15] })).toEqual(["second", "first", "first"]);
  expect(ownersOf([12, 10], { first: [11], second: [13] })).toEqual(["second", "first"]);
});

test("a pair that straddles two batches of inode numbers is found", () => {
  // As seen for a child with three pipes on Linux 6.18.
  expect(ownersOf([1367039, 1367040, 1369090], { only: [1367038, 1369089, 1369091] })).toEqual(Array(3).fill("only"));
  expect(ownersOf([1024, 3074], { first: [3073], second: [3075] })).toEqual(["first", "second"]);
  expect(ownersOf([3073, 3075], { first: [1024], second: [3074] })).toEqual(["first", "second"]);
});

test("a pair whose making was interrupted is found", () => {
  expect(ownersOf([10, 20], { first: [17], second: [21, 900] })).toEqual(["first", "second"]);
});

test("the socket of a child that has ended is not given to another", () => {
  expect(ownersOf([10, 12], { slow: [13, 500] }, [10])).toEqual([undefined, "slow"]);
});

onLinux("a descriptor that we have just closed is connected to nothing", async () => {
  const { isConnected } = await import("../../src/testing/watch/linux/sockets.ts");
  const fd = openSync("/dev/null", "r");
  expect(isConnected(fd)).toBe(true);
  closeSync(fd);
  expect(isConnected(fd)).toBe(false);
});
