import { createCounter } from "bun-clock/counter";

const { ns } = createCounter();
const kept: unknown[] = [];

function timeBatch(work: () => unknown, calls: number): number {
  const start = ns();
  for (let call = 0; call < calls; call++) kept[0] = work();
  return ns() - start;
}

/** How many times as long `changed` takes as `old`. Choose `calls` so that a batch takes about 0.1 ms. */
export function compare(old: () => unknown, changed: () => unknown, calls: number): number {
  const ratios = Float64Array.from({ length: 500 }, () => {
    const first = timeBatch(old, calls);
    const middle = timeBatch(changed, calls) + timeBatch(changed, calls);
    return middle / (first + timeBatch(old, calls));
  });
  return ratios.sort()[250] ?? NaN;
}
