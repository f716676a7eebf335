import { withTimeout } from "bun-clock/timers";

/** The limit covers the body too. A caller's own `signal` can end it sooner. */
export function fetchText(url: URL, limitMs: number, signal?: AbortSignal): Promise<string> {
  const download = async (signal: AbortSignal): Promise<string> => {
    const response = await fetch(url, { signal });
    if (response.status >= 400) throw new Error(`${url} answered ${response.status}`);
    return response.text();
  };
  return withTimeout(limitMs, download, { signal });
}
