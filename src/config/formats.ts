import { LEVELS } from "../core/levels.ts";
import type { Format } from "../core/record.ts";
import { jsonFormat } from "../formats/json.ts";
import { logfmtFormat } from "../formats/logfmt.ts";
import { msgpackFormat } from "../formats/msgpack.ts";
import { patternFormat } from "../formats/pattern.ts";
import { prettyFormat } from "../formats/pretty.ts";
import { timeFormatter } from "../formats/time.ts";
import { type Descriptor, isTerminal, wantsColor } from "../runtime/stdio.ts";
import * as is from "./shapes.ts";
import type { ConfigCheck, Data, Shape } from "./shapes.ts";

const KEYS = "time level logger msg seq pid hostname backtrace evicted source";

function each(keys: readonly string[], shape: Shape): Shape {
  return is.object(Object.fromEntries(keys.map((key) => [key, shape])));
}

/** Reads `time` or `timeZone`, and tries it out so that a failure names its key. */
export function timeOption(option: "time" | "timeZone"): Shape<string> {
  return (value, at, check) => {
    const given = is.text(value, at, check);
    check.within(at, () => timeFormatter({ [option]: given }, check));
    return given;
  };
}

function optionShapes(): Record<string, Record<string, Shape>> {
  const layout: Record<string, Shape> = {
    keys: each(
      KEYS.split(" "),
      (value, at, check) =>
        is.asFlag(value)
          ? check.fail(at, "a name or false", value)
          : is.asFlag(value) ?? is.text(value, at, check),
    ),
    nest: is.text,
    levels: is.choice("name", "upper", "number"),
    pid: is.flag,
    hostname: is.flag,
  };
  return {
    json: layout,
    logfmt: layout,
    pretty: { color: is.flag },
    pattern: { pattern: is.verbatim, byLevel: each(LEVELS, is.verbatim), color: is.flag },
    msgpack: { ...layout, tag: is.text },
  };
}

/** A format's name, a pattern, or an object with `type` and that format's options. */
export function formatShape(value: unknown, at: string, check: ConfigCheck): Data {
  const shapes = optionShapes();
  const typeShape = is.choice(...Object.keys(shapes));
  let data: Data;
  if (is.isData(value)) {
    const given = is.pick(value, "type") ?? (is.pick(value, "pattern") ? "pattern" : undefined);
    const type = given === undefined ? undefined : typeShape(given, `${at}.type`, check);
    const common = { type: typeShape, time: timeOption("time"), timeZone: timeOption("timeZone") };
    data = { ...is.object({ ...common, ...shapes[type ?? ""] })(value, at, check), type };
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
  switch (type ?? (terminal || color ? "pretty" : "json")) {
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
