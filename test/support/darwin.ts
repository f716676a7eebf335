import { compileLibrary } from "./c.ts";

export const compileDarwinStandIn = () =>
  compileLibrary("darwin", ["-Wl,-soname,/usr/lib/libSystem.B.dylib", "-Wl,-Bsymbolic"]);
