// An ordinary HTTP service, with the built-in clocks and with ours: requests a second, from a client in this process.

import { median, printTable } from "./report.ts";

const ROUNDS = 21;
const CONNECTIONS = 16;
const REQUESTS_PER_CONNECTION = 1000;

async function requestsPerSecond(url: string): Promise<number> {
  const start = performance.now();
  const ask = async () => {
    for (let request = 0; request < REQUESTS_PER_CONNECTION; request++) await (await fetch(url)).text();
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, ask));
  return ((CONNECTIONS * REQUESTS_PER_CONNECTION) / (performance.now() - start)) * 1000;
}

export async function http(): Promise<void> {
  const { promise: listening, resolve } = Promise.withResolvers<Record<string, string>>();
  await using _service = Bun.spawn([process.execPath, `${import.meta.dir}/http-service.ts`], { ipc: resolve });
  const jobs = Object.entries(await listening).map(([name, url]) => ({ name, url, rates: [] as number[] }));
  for (let round = 0; round < ROUNDS; round++)
    for (const { url, rates } of jobs) rates.push(await requestsPerSecond(url));
  const rows = jobs.map(({ name, rates }) => [
    name,
    (Math.round(median(rates) / 100) * 100).toLocaleString("en"),
    `${median(rates.map((rate, round) => rate / jobs[0].rates[round])).toFixed(2)}x`,
  ]);
  printTable("HTTP", ["clocks", "requests a second", "against the first"], rows);
}
