// Bun writes the `Date` header by the machine's clock. Tests compare it with dates that the program has made, such as a
// cookie's expiry, so a `node:http` server is given the header by the faked date instead.

import type { ServerResponse } from "node:http";
import { getBuiltinModule } from "./built-ins.js";
import { interceptCalls } from "./patches.js";

/** For good. While `isDateOff` is false, responses are left as they are. */
export function fakeHttpDates(isDateOff: () => boolean): void {
  getBuiltinModule("node:diagnostics_channel").subscribe("http.server.request.start", (message) => {
    const { response } = message as { response: ServerResponse };
    interceptCalls(response, ["writeHead"], () => {
      if (response.sendDate && !response.headersSent && !response.hasHeader("date") && isDateOff())
        response.setHeader("Date", new Date().toUTCString());
    });
  });
}
