import { captureFields, captureText, startCapture } from "../capture/capture.ts";
import { Check } from "../util/options.ts";
import { Entry } from "./entry.ts";
import { NO_FIELDS } from "./fields.ts";
import { LEVELS } from "./levels.ts";
import type { LogRecord, Transform } from "./record.ts";
import { guarded, isTime, type Tree } from "./tree.ts";

/** Throws unless a transform gave a record. */
export function checkRecord(record: LogRecord): LogRecord {
  const sound = LEVELS.includes(record?.level) && isTime(record.time) &&
    typeof record.name === "string" && typeof record.message === "string";
  return sound ? record : new Check("log").fail(
    "the transform's result",
    "a record or null",
    record,
  );
}

/**
 * Runs `transforms` in order, and captures the result, which may hold new values and new secrets.
 * One that fails is reported and passed over, so nothing is lost.
 */
export function applyTransforms(
  tree: Tree,
  record: LogRecord,
  transforms: readonly Transform[],
): Entry | undefined {
  for (const transform of transforms) {
    const result = guarded(tree, () => {
      const changed = transform(record);
      return changed === null ? null : checkRecord(changed);
    });
    if (result === null) return undefined;
    record = result || record;
  }
  const { rules } = tree.settings;
  const { time, level, name, source } = record;
  const pass = startCapture(rules, rules.recordSize);
  const message = captureText(pass, record.message);
  captureFields(pass, record.fields);
  const rank = LEVELS.indexOf(level);
  return new Entry(
    time,
    rank,
    name,
    message,
    NO_FIELDS,
    NO_FIELDS,
    pass,
    source,
  );
}
