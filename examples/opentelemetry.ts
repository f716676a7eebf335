import type { HrTime } from "@opentelemetry/api";
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-base";
import { realtime } from "bun-clock";
import { fastClock } from "bun-clock/counter";

export const exporter = new InMemorySpanExporter();
export const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
const tracer = provider.getTracer("example");
const wall = fastClock(realtime);

function now(): HrTime {
  const { sec, nsec } = wall.read();
  return [sec, nsec];
}

export function traced<T>(name: string, work: () => T): T {
  const span = tracer.startSpan(name, { startTime: now() });
  try {
    return work();
  } finally {
    span.end(now());
  }
}
