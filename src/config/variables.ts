// The flat form of a configuration, as the environment, .env and .properties files have it.

import { formatShape, timeOption } from "./formats.ts";
import { level, levelSpec, secretKeys, source, trigger } from "./schema.ts";
import * as is from "./shapes.ts";
import type { ConfigCheck, Data, Shape } from "./shapes.ts";
import { rotateShapes, signal, sinkShape } from "./sink_schema.ts";

/** `"service=shop,region=eu"`, or the object that a Workers variable may be. */
function fields(value: unknown, at: string, check: ConfigCheck): Data {
  if (is.isData(value)) return value;
  return Object.fromEntries(
    is.list((item) => {
      const pair = /^([^=]+)=([^]*)$/.exec(is.text(item, at, check)) ??
        check.refuse(`${at} must be pairs such as "service=shop,region=eu"`);
      return [pair[1].trim(), is.text(pair[2], at, check)];
    })(value, at, check),
  );
}

/** Each name without its prefix, the key that it sets, and its reader. Later ones go on top. */
export function variables(): Record<string, [string, Shape]> {
  const rotate = Object.entries(rotateShapes()).map(([key, shape]) => [
    `ROTATE_${key.replace(/[A-Z]/g, "_$&").toUpperCase()}`,
    [`rotate.${key}`, shape],
  ]);
  return {
    NAME: ["name", is.text],
    LEVEL: ["level", levelSpec],
    FIELDS: ["fields", fields],
    SOURCE: ["source", source],
    BACKTRACE: ["backtrace.level", trigger],
    BACKTRACE_LIMIT: ["backtrace.limit", is.count],
    BACKTRACE_MAX_AGE: ["backtrace.maxAge", is.duration],
    RING_SIZE: ["ring.size", is.count],
    RING_MAX_BYTES: ["ring.maxBytes", is.size],
    RING_LEVEL: ["ring.level", level],
    RING: ["ring", is.flag],
    REDACT_KEYS: ["redact.keys", secretKeys],
    REDACT_PATHS: ["redact.paths", is.list(is.text)],
    REDACT_ALLOW: ["redact.allow", is.list(is.text)],
    REDACT: ["redact", is.flag],
    FORMAT: ["format", formatShape],
    TIME: ["format.time", timeOption("time")],
    TIME_ZONE: ["format.timeZone", timeOption("timeZone")],
    OUTPUT: ["sinks", is.list(sinkShape)],
    REOPEN_ON: ["reopenOn", is.list(signal)],
    ...Object.fromEntries(rotate),
  };
}

/** `value` on top of `old`. Switching on what already has options keeps them. */
function merged(old: unknown, value: unknown): unknown {
  if (!is.isData(old)) return value;
  return value === true ? old : is.isData(value) ? { ...old, ...value } : value;
}

function withFileOptions(sink: Data, key: string, value: unknown): Data {
  if (sink.type === "file") return { ...sink, [key]: merged(sink[key], value) };
  const inner = ["primary", "fallback"].filter((part) => part in sink)
    .map((part) => [part, withFileOptions(sink[part] as Data, key, value)]);
  return { ...sink, ...Object.fromEntries(inner) };
}

/** `base`, as `readConfig` gave it, under the variables that `lookUp` finds by their full names. */
export function applyVariables(
  base: Data,
  prefix: string,
  lookUp: (name: string) => unknown,
  check: ConfigCheck,
): Data {
  const config = { ...base };
  for (const [name, [path, shape]] of Object.entries(variables())) {
    const given = lookUp(prefix + name) ?? "";
    if (given === "") continue;
    const [key, inner] = path.split(".");
    let read = shape(given, prefix + name, check);
    // In place of the file's rules, these would unmask its secrets.
    if (key === "redact" && inner) read = [(base.redact as Data)?.[inner] ?? [], read].flat();
    const value = inner ? { [inner]: read } : read;
    if (key === "rotate" || key === "reopenOn") {
      config.sinks &&= (config.sinks as Data[]).map((sink) => withFileOptions(sink, key, value));
    } else config[key] = path === "format" ? value : merged(config[key], value);
  }
  return config;
}
