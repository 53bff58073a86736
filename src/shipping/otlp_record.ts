// A record in the JSON encoding of OpenTelemetry's log data model.

import type { Json } from "../capture/tape.ts";
import { LEVELS } from "../core/levels.ts";
import type { LogRecord } from "../core/record.ts";

type Bag = Readonly<Record<string, Json | undefined>>;

function anyValue(value: Json): object {
  if (typeof value === "string") return { stringValue: value };
  if (typeof value === "boolean") return { boolValue: value };
  if (typeof value === "number") {
    return Number.isSafeInteger(value) ? { intValue: String(value) } : { doubleValue: value };
  }
  if (value === null) return {};
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  return { kvlistValue: { values: keyValues(value as Bag) } };
}

/** Typed attributes. */
export function keyValues(bag: Bag): object[] {
  return Object.entries(bag)
    .flatMap(([key, value]) => value === undefined ? [] : [{ key, value: anyValue(value) }]);
}

/** Text, because nanoseconds since 1970 are beyond a double's precision. */
function nanoseconds(time: number): string {
  const ms = Math.floor(Math.max(0, time));
  return String(BigInt(ms) * 1_000_000n + BigInt(Math.round((time % 1) * 1000) * 1000));
}

/** Removes a valid id from `fields` and returns it. Any other value stays an attribute. */
function takeId(
  fields: Record<string, Json | undefined>,
  keys: readonly string[],
  digits: number,
): string | undefined {
  for (const key of keys) {
    const id = fields[key];
    if (typeof id !== "string" || id.length !== digits || !/^(?!0+$)[\da-f]+$/i.test(id)) continue;
    fields[key] = undefined;
    return id.toLowerCase();
  }
}

/** The exception attributes of a captured error. Its cause and own properties stay in `err`. */
function exception(err: Json | undefined): Bag {
  const { name, message, stack, ...rest } = (err ?? {}) as Bag;
  if (typeof name !== "string" || typeof message !== "string") return {};
  return {
    "exception.type": name,
    "exception.message": message,
    "exception.stacktrace": stack,
    err: Object.keys(rest).length > 0 ? rest as Json : undefined,
  };
}

/** One item of `logRecords`. The logger's name is not in it: that is the scope's. */
export function otlpRecord(record: LogRecord): object {
  const { source } = record;
  const fields: Record<string, Json | undefined> = { ...record.fields };
  const traceId = takeId(fields, ["traceId", "trace_id"], 32);
  const spanId = traceId && takeId(fields, ["spanId", "span_id"], 16);
  const time = nanoseconds(record.time);
  return {
    timeUnixNano: time,
    observedTimeUnixNano: time,
    // Each level is the first of a range of four.
    severityNumber: LEVELS.indexOf(record.level) * 4 + 1,
    severityText: record.level.toUpperCase(),
    body: { stringValue: record.message },
    attributes: keyValues({
      ...fields,
      ...exception(fields.err),
      ...source && {
        "code.file.path": source.file,
        "code.line.number": source.line,
        "code.function.name": source.function,
      },
      "treering.seq": record.seq,
      "treering.backtrace": record.backtrace,
      "treering.evicted": record.evicted,
    }),
    traceId,
    spanId,
  };
}
