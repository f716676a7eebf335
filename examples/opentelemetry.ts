import { type HrTime, type Span, type Tracer, trace } from "@opentelemetry/api";
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-base";
import { realtime } from "bun-clock";

// The SDK has no option for a clock. Where it is given no time, it reads Date.now(), in whole milliseconds, and a
// trace that mixes the two is out of order. So every start, event and end gets a time from here, whoever makes it.
function now(): HrTime {
  const { sec, nsec } = realtime.read();
  return [sec, nsec];
}

const isTime = (value: unknown) => typeof value === "number" || Array.isArray(value) || value instanceof Date;

function stamped(span: Span): Span {
  const { addEvent, end } = span;
  span.addEvent = (name, attributesOrTime, time) =>
    addEvent.call(span, name, attributesOrTime, time ?? (isTime(attributesOrTime) ? undefined : now()));
  span.end = (time) => end.call(span, time ?? now());
  return span;
}

export const exporter = new InMemorySpanExporter();
export const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });

trace.setGlobalTracerProvider({
  getTracer(...args) {
    const tracer = provider.getTracer(...args);
    const stamping: Tracer = Object.create(tracer);
    stamping.startSpan = (name, options, context) =>
      stamped(tracer.startSpan(name, { ...options, startTime: options?.startTime ?? now() }, context));
    return stamping;
  },
});
