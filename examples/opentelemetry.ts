import type { HrTime } from "@opentelemetry/api";
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-base";
import { realtime } from "bun-clock";

export const exporter = new InMemorySpanExporter();
export const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
const tracer = provider.getTracer("example");

function now(): HrTime {
  const { sec, nsec } = realtime.read();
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
