// Formats as data. The shapes only undo loose writing: each format checks its own options.

import { LEVELS } from "../contracts/levels.ts";
import type { Format } from "../contracts/record.ts";
import { jsonFormat } from "../formats/json.ts";
import type { LayoutOptions } from "../formats/layout.ts";
import { logfmtFormat } from "../formats/logfmt.ts";
import { msgpackFormat, type MsgpackOptions } from "../formats/msgpack.ts";
import { patternFormat, type PatternOptions } from "../formats/pattern.ts";
import { prettyFormat, type PrettyOptions, terminalFormat } from "../formats/pretty.ts";
import { timeFormatter, type TimeOptions } from "../formats/time.ts";
import { type Descriptor, isTerminal, wantsColor } from "../runtime/stdio.ts";
import * as is from "./shapes.ts";
import type { ConfigCheck, Data, Shape, ShapesOf } from "./shapes.ts";

/** Reads `time` or `timeZone`, and tries it out so that a failure names its key. */
export function timeOption(option: "time" | "timeZone"): Shape<string> {
  return (value, at, check) => {
    const given = is.text(value, at, check);
    check.within(at, () => timeFormatter({ [option]: given }, check));
    return given;
  };
}

/** Another name for a standard key, or `false` to leave it out. */
function keyName(value: unknown, at: string, check: ConfigCheck): string | boolean {
  return is.asFlag(value) ?? is.text(value, at, check);
}

function timeShapes(): ShapesOf<TimeOptions> {
  return { time: timeOption("time"), timeZone: timeOption("timeZone") };
}

const KEYS: ShapesOf<NonNullable<LayoutOptions["keys"]>> = {
  time: keyName,
  level: keyName,
  logger: keyName,
  msg: keyName,
  seq: keyName,
  pid: keyName,
  hostname: keyName,
  backtrace: keyName,
  evicted: keyName,
  source: keyName,
};

function layoutShapes(): ShapesOf<LayoutOptions> {
  return {
    ...timeShapes(),
    keys: is.object(KEYS),
    nest: is.text,
    levels: is.word,
    pid: is.flag,
    hostname: is.flag,
  };
}

function prettyShapes(): ShapesOf<PrettyOptions> {
  return { ...timeShapes(), color: is.flag };
}

function patternShapes(): ShapesOf<PatternOptions & { pattern: string }> {
  return {
    ...prettyShapes(),
    pattern: is.verbatim,
    byLevel: is.object(Object.fromEntries(LEVELS.map((level) => [level, is.verbatim]))),
  };
}

function msgpackShapes(): ShapesOf<MsgpackOptions> {
  return { ...layoutShapes(), tag: is.text };
}

function shapesByType(): Record<string, Record<string, Shape>> {
  return {
    json: layoutShapes(),
    logfmt: layoutShapes(),
    pretty: prettyShapes(),
    pattern: patternShapes(),
    msgpack: msgpackShapes(),
  };
}

/** A format's name, a pattern, or an object with `type` and that format's options. */
export function formatShape(value: unknown, at: string, check: ConfigCheck): Data {
  const byType = shapesByType();
  const typeShape = is.choice(...Object.keys(byType));
  let data: Data;
  if (is.isData(value)) {
    const given = is.pick(value, "type") ?? (is.pick(value, "pattern") ? "pattern" : undefined);
    const type = given === undefined ? undefined : typeShape(given, `${at}.type`, check);
    const shapes = { type: typeShape, ...type === undefined ? timeShapes() : byType[type] };
    data = { ...is.object(shapes)(value, at, check), type };
  } else if (typeof value === "string" && value.includes("{")) {
    data = { type: "pattern", pattern: value };
  } else data = { type: typeShape(value, at, check) };
  check.within(at, () => makeFormat(data));
  return data;
}

/** `fd` is the console stream that it is for, if any: that decides the default type and colour. */
export function makeFormat({ type, pattern, ...options }: Data, fd?: Descriptor): Format {
  const terminal = fd !== undefined && isTerminal(fd);
  const color = fd !== undefined && wantsColor(terminal);
  if (!type && (terminal || color)) return terminalFormat({ color, ...options });
  switch (type) {
    case "pretty":
      return prettyFormat({ color, ...options });
    case "pattern":
      return patternFormat(pattern as string, { color, ...options });
    case "logfmt":
      return logfmtFormat(options);
    case "msgpack":
      return msgpackFormat(options);
    default:
      return jsonFormat(options);
  }
}
