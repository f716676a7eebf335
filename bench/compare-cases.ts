// Pairs of versions whose true ratio is known. Each version is compiled from its own text, as two versions are.

type Work = () => unknown;

export interface Case {
  /** After over before. For garbage only its side of 1 is known. */
  ratio: number | "more";
  make: () => [before: Work, after: Work];
  runs?: number;
  threshold?: number;
  /** Whether mitata and tinybench get the case too. */
  hasPeers?: boolean;
}

let versions = 0;

function compile(body: string, setUp = "", keyword = ""): Work {
  const state = "const state = new Int32Array(1); let calls = 0;";
  return new Function(`/* ${versions++} */ ${state} ${setUp}; return ${keyword} () => { ${body} }`)();
}

/** Each step needs the one before, so the time is in proportion to their number. 1,000 take about a microsecond. */
const STEP = "x = Math.imul(x, x) + 1 | 0;";
const loop = (steps: number): string =>
  `{ let x = state[0]; for (let at = 0; at < ${Math.round(steps)}; at++) ${STEP} state[0] = x; }`;

const chain = (steps: number): Work => compile(loop(steps));
const asyncChain = (steps: number): Work => compile(`await null; ${loop(steps)}`, "", "async");
const shortChain = (steps: number): Work => compile(`let x = state[0]; ${STEP.repeat(steps)} state[0] = x;`);
const rarely = (period: number, extra: string): Work =>
  compile(`${loop(1000)} if (++calls % ${period} === 0) ${extra}`);

/** Everyday work, which allocates and calls built-ins. */
const countWords = (): Work =>
  compile(
    `const counts = new Map();
    for (const word of text.split(" ")) counts.set(word, (counts.get(word) ?? 0) + 1);
    return [...counts].sort((a, b) => b[1] - a[1])[0];`,
    `const text = Array.from({ length: 60 }, (_, at) => "w" + (at * at % 17)).join(" ")`,
  );

/** The worst that is known: the speed of so tight a loop with branches depends on where its code lies in memory. */
const scanText = (): Work =>
  compile(
    `let sum = 0;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code > 100) sum += code; else if (code & 1) sum ^= code; else sum -= 3;
    }
    return sum;`,
    `const text = JSON.stringify(Array.from({ length: 60 }, (_, at) => "word" + at))`,
  );

/** Both versions call the one function, so that they differ only in how often. */
function repeatWords(...counts: [number, number]): [Work, Work] {
  const work = countWords();
  const [before, after] = counts.map((length) => () => Array.from({ length }, work));
  return [before, after];
}

const twice = (work: Work): [Work, Work] => [work, work];
const longer = (ratio: number, make = chain, size = 1000): Case => ({
  ratio,
  make: () => [make(size), make(size * ratio)],
});

/** The smallest change is found with a threshold of half its size. Equal work shows the false alarms at the lowest. */
const SMALL_CHANGES = {
  "small: none": { ...longer(1), threshold: 0.001 },
  "small: 0.2% more": { ...longer(1.002), threshold: 0.001 },
  "small: 0.5% more": { ...longer(1.005), threshold: 0.0025 },
  "small: 1% more": { ...longer(1.01), threshold: 0.005 },
};

export const QUIET_CASES: Record<string, Case> = SMALL_CHANGES;

export const LOADED_CASES: Record<string, Case> = {
  "one function": { ratio: 1, make: () => twice(chain(1000)), runs: 50 },
  "two copies": { ...longer(1), runs: 50, hasPeers: true },
  "two copies, counting words": { ratio: 1, make: () => [countWords(), countWords()], runs: 50 },
  "two copies, scanning text": { ratio: 1, make: () => [scanText(), scanText()] },
  "5% more": { ...longer(1.05), hasPeers: true },
  "5% less": { ...longer(0.95), hasPeers: true },
  "5% more, counting words": { ratio: 1.05, make: () => repeatWords(20, 21), runs: 20, hasPeers: true },
  "a rare slow path": { ratio: 2, make: () => [chain(1000), rarely(200, loop(200_000))] },
  "a rare wait": { ratio: "more", make: () => [chain(1000), rarely(900, "Bun.sleepSync(1)")] },
  "more garbage": { ratio: "more", make: () => [chain(1000), compile(`${loop(1000)} return new Array(200).fill(0)`)] },
  "async work": longer(3, asyncChain, 2000),
  "sync against async": { ratio: 2, make: () => [chain(4000), asyncChain(8000)] },
  "mostly waiting": longer(2, (ms) => () => Bun.sleep(ms), 2),
  "20 ns, equal": longer(1, shortChain, 16),
  "20 ns, 25% more": longer(1.25, shortChain, 16),
  "200 ms, equal": { ...longer(1, chain, 16e7), runs: 4 },
  "200 ms, 25% more": { ...longer(1.25, chain, 16e7), runs: 4 },
  ...SMALL_CHANGES,
};
