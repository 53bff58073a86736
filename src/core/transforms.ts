import { Capture } from "../capture/capture.ts";
import type { Rules } from "../capture/rules.ts";
import { show } from "../util/options.ts";
import { Entry } from "./entry.ts";
import { NO_FIELDS } from "./fields.ts";
import { findRank, SILENT } from "./levels.ts";
import type { LogRecord, Transform } from "./record.ts";

/** Whether a `Date` can hold `time`, as every format needs. */
export function isTime(time: unknown): time is number {
  return typeof time === "number" && Math.abs(time) <= 8.64e15;
}

/** Throws unless a transform gave a record. */
export function checkRecord(record: LogRecord): LogRecord {
  const rank = findRank(record?.level);
  const sound = rank >= 0 && rank < SILENT && isTime(record.time) &&
    typeof record.name === "string" && typeof record.message === "string" &&
    typeof record.fields === "object";
  if (sound) return record;
  throw new TypeError(`Cannot use a transform's result: not a record or null, got ${show(record)}`);
}

/** Runs `transforms` in order. One that fails is reported and passed over, so nothing is lost. */
export function applyTransforms(
  record: LogRecord,
  transforms: readonly Transform[],
  report: (error: unknown) => void,
): LogRecord | null {
  for (const transform of transforms) {
    try {
      const result = transform(record);
      if (result === null) return null;
      record = checkRecord(result);
    } catch (error) {
      report(error);
    }
  }
  return record;
}

/** Captures a transform's result, which may hold new values and new secrets. */
export function recapture(record: LogRecord, rules: Rules): Entry {
  const capture = new Capture(rules, rules.recordSize);
  const message = capture.text(record.message);
  capture.fields(record.fields);
  const { time, level, name, source } = record;
  const entry = new Entry(
    time,
    findRank(level),
    name.toWellFormed(),
    message,
    NO_FIELDS,
    NO_FIELDS,
    capture,
  );
  if (source) {
    const place = { file: String(source.file), line: Number(source.line) || 0 };
    entry.source = source.function ? { ...place, function: String(source.function) } : place;
  }
  return entry;
}
