import { median, printTable, runFresh } from "./report.ts";

export function fakeDay(): void {
  const ways: string[] = runFresh("fake-day.ts");
  const rounds = Array.from({ length: 9 }, () => ways.map((way) => runFresh("fake-day.ts", way)));
  const against = (at: number, peer: number) => median(rounds.map((ms) => ms[at] / ms[peer])).toFixed(2);
  printTable(
    "A simulated day of one-second timers",
    ["way", "ms", "against Sinon (bar 1)", "against Bun's async (goal 2)"],
    ways.map((way, at) => [way, median(rounds.map((ms) => ms[at])).toFixed(0), against(at, 0), against(at, 1)]),
  );
}
