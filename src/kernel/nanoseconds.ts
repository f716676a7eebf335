// Arithmetic on whole nanoseconds.

export const NS_PER_SEC = 1_000_000_000n;
export const NS_PER_MS = 1_000_000n;
export const INT64_MAX = 0x7fff_ffff_ffff_ffffn;

/** Division towards the past, so that a time before 1970 has a positive remainder as in C's timespec. */
export function floorDiv(value: bigint, divisor: bigint): bigint {
  const quotient = value / divisor;
  return quotient * divisor > value ? quotient - 1n : quotient;
}

/** Seconds and nanoseconds as numbers, for arithmetic that must not allocate. */
export function splitNs(ns: bigint): [sec: number, nsec: number] {
  const sec = floorDiv(ns, NS_PER_SEC);
  return [Number(sec), Number(ns - sec * NS_PER_SEC)];
}

export function clamp(value: bigint, min: bigint, max: bigint): bigint {
  if (value < min) return min;
  return value <= max ? value : max;
}
