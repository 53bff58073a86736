import { captureFields, captureText } from "../capture/capture.ts";
import { LEVELS } from "../contracts/levels.ts";
import type { LogRecord, Transform } from "../contracts/record.ts";
import { baseSize, Entry, setCaptured, startEntryCapture } from "../memory/entry.ts";
import { Check } from "../util/options.ts";
import type { Tree } from "./state.ts";
import { guarded, isTime } from "./tree.ts";

/** Throws unless a transform gave a record. */
export function checkRecord(record: LogRecord): LogRecord {
  const sound = LEVELS.includes(record?.level) && isTime(record.time) &&
    typeof record.name === "string" && typeof record.message === "string";
  if (!sound) new Check("log").fail("the transform's result", "a record or null", record);
  return record;
}

/** Captures a whole record, which may hold new values and new secrets. */
export function entryFrom(tree: Tree, record: LogRecord): Entry {
  const entry = new Entry();
  entry.time = record.time;
  entry.rank = LEVELS.indexOf(record.level);
  entry.name = record.name;
  entry.source = record.source;
  const pass = startEntryCapture(entry, tree.settings.rules);
  const message = captureText(pass, record.message);
  captureFields(pass, record.fields);
  setCaptured(entry, message, pass);
  entry.size = baseSize(entry) + pass.size;
  return entry;
}

/** Runs `transforms` in order. One that fails is reported and passed over, so nothing is lost. */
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
    if (result) record = result;
  }
  return entryFrom(tree, record);
}
