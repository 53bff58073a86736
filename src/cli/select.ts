// Which lines the filters pick.

import type { Json, JsonObject } from "../capture/tape.ts";
import { ERROR, findRank, isWithin } from "../contracts/levels.ts";
import { type LogRecord, UNIT_IDS } from "../contracts/record.ts";
import { matcher } from "../core/query.ts";
import { check, type Filters } from "./arguments.ts";
import { Backtraces } from "./backtraces.ts";

/** Takes a line, with its record if it has one. */
export type LineHandler = (text: string, record: LogRecord | undefined) => void;

const IDS = [...UNIT_IDS, "traceId"];

/** Whether `fields` have an id that begins with `start`, or list work in flight that has one. */
function hasId(fields: Json, start: string): boolean {
  if (typeof fields !== "object" || fields === null) return false;
  const own = fields as JsonObject;
  return IDS.some((key) => {
    const id = own[key];
    return (typeof id === "string" || typeof id === "number") && `${id}`.startsWith(start);
  }) || (Array.isArray(own.inFlight) && own.inFlight.some((work) => hasId(work, start)));
}

/** A record that says only `text`, for the matcher. */
function recordOfText(text: string): LogRecord {
  return { time: 0, seq: 0, level: "info", name: "", message: text, fields: {} };
}

/**
 * Passes the lines that `filters` pick to `print`. Other text may be a crash, so no level hides it,
 * and its time is that of the record before it. Under `recordsOnly` any filter hides it.
 */
export function selector(filters: Filters, recordsOnly: boolean, print: LineHandler): LineHandler {
  if (Object.values(filters).every((value) => value === undefined || value === false)) return print;
  const { rank = 0, name = "", match, since = -Infinity, until = Infinity, id, errors } = filters;
  const matches = match === undefined ? () => true : matcher(match, check);
  const least = errors ? Math.max(rank, ERROR) : rank;
  const backtraces = errors ? new Backtraces() : undefined;
  const takesText = !recordsOnly && !name && id === undefined;
  let inPeriod = true;

  const picks = (record: LogRecord): boolean =>
    findRank(record.level) >= least && isWithin(record.name, name) &&
    (id === undefined || hasId(record.fields, id)) && matches(record);

  return (text, record) => {
    if (!record) {
      if (takesText && inPeriod && matches(recordOfText(text))) print(text, undefined);
      return;
    }
    if (backtraces && record.backtrace) return backtraces.hold(text, record);
    inPeriod = record.time >= since && record.time <= until;
    if (inPeriod && picks(record)) {
      backtraces?.printFor(record, print);
      print(text, record);
    } else backtraces?.skip(record);
  };
}
