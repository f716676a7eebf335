// The built-in functions that fake time calls while a test runs. They are taken when the library loads, so that no
// spy, stub or removal of a test's reaches them.
//
// The language's classes, and the methods of values such as arrays and promises, are used as they are found.

import { getBuiltinModule } from "../../kernel/lazy.js";

export { getBuiltinModule };

export const { abs, ceil, floor, max, min, round, trunc } = Math;
export const { assign, create, defineProperty, entries, fromEntries, getPrototypeOf, hasOwn, keys, values } = Object;
export const { defineProperties, getOwnPropertyDescriptor, getOwnPropertyDescriptors } = Object;
export const { getOwnPropertyNames, getOwnPropertySymbols } = Object;
export const { apply, construct, deleteProperty, defineProperty: tryDefine, get: getProperty, set: trySet } = Reflect;
export const { byteLength } = Buffer;
export const { isArray } = Array;
export const { stringify } = JSON;
export const { fromCharCode, raw: rawString } = String;
export const { file: bunFile, fileURLToPath, inspect, peek, randomUUIDv7 } = Bun;
export const { status: statusOf } = peek;
export const { closeSync, fstatSync, openSync, readdirSync, readFileSync, readlinkSync, statSync } =
  getBuiltinModule("node:fs");
export const { env, pid: ownPid } = process;
export const { AbortController: NativeAbortController, Request: NativeRequest, WeakRef: NativeWeakRef } = globalThis;

/** Not the global class, which a DOM library may have replaced before this was loaded. */
export const { URL: NativeURL } = getBuiltinModule("node:url");
