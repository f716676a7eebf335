import { median, printTable, runFresh } from "./report.ts";

export function fakeDay(): void {
  const ways: string[] = runFresh("fake-day.ts");
  const rounds = Array.from({ length: 9 }, () => ways.map((way) => runFresh("fake-day.ts", way)));
  const againstSinon = (at: number) => median(rounds.map((ms) => ms[at] / ms[0])).toFixed(2);
  printTable(
    "A simulated day of one-second timers",
    ["way", "ms", "against Sinon"],
    ways.map((way, at) => [way, median(rounds.map((ms) => ms[at])).toFixed(0), againstSinon(at)]),
  );
}
