// The keys of each type of sink.

import { formatShape } from "./formats.ts";
import { level } from "./schema.ts";
import * as is from "./shapes.ts";
import type { ConfigCheck, Data, Shape } from "./shapes.ts";

/** Permission bits. As text they are octal, as `chmod` has them. */
function mode(value: unknown, at: string, check: ConfigCheck): number {
  if (typeof value === "number" && value <= 0o777) return value;
  const octal = typeof value === "string" && /^\s*(?:0o?)?([0-7]{3})\s*$/i.exec(value);
  return octal ? parseInt(octal[1], 8) : check.fail(at, `text in quotes, such as "0640"`, value);
}

export function signal(value: unknown, at: string, check: ConfigCheck): string {
  return is.text(value, at, check).toUpperCase().replace(/^(SIG)?/, "SIG");
}

/** What would make a file or a folder with a name that nobody meant, and what to write instead. */
const NOT_A_PATH: readonly [RegExp, string][] = [
  [/^~[\\/]|\$[{A-Z_]|%[A-Z_]{2,}%/, "a path with no ~ or variable, as those are not expanded"],
  [/\p{Cc}/u, "a path with no control character: write a backslash as \\\\"],
  [
    /["“”]|^\[?['‘]|^(stdout|stderr|console)[\s;|]/i,
    "one path, or several with only commas between",
  ],
  [/^[^\\/]+:\d+$/, "an object with a type and an address, for a sink that ships"],
];

function path(value: unknown, at: string, check: ConfigCheck): string {
  const given = is.text(value, at, check);
  for (const [slip, allowed] of NOT_A_PATH) if (slip.test(given)) check.fail(at, allowed, given);
  return given;
}

/** `maxAge: 7` means days and "3M" months to most, but would delete every archive. */
function period(value: unknown, at: string, check: ConfigCheck): number {
  if (value === Infinity || !/[\d.]\s*M?\s*$/.test(`${value}`)) {
    return is.duration(value, at, check);
  }
  return check.fail(at, `a duration with a clear unit, such as "7d", "12h" or "30min"`, value);
}

/** One of `words`, or else a duration. */
function wordOr(duration: Shape, ...words: string[]): Shape {
  return (value, at, check) => {
    const given = is.word(value, at, check);
    return words.includes(given) || !/^\d/.test(given)
      ? is.choice(...words)(given, `${at}, nor a duration`, check)
      : duration(is.text(value, at, check), at, check);
  };
}

export function rotateShapes(): Record<string, Shape> {
  return {
    size: is.size,
    lines: is.count,
    every: wordOr(period, "hour", "day", "week", "month", "year"),
    timeZone: is.text,
    name: is.text,
    dated: is.flag,
    keep: is.count,
    maxAge: period,
    maxTotal: is.size,
    gzip: is.flag,
  };
}

function optionShapes(): Record<string, Record<string, Shape>> {
  const format = formatShape;
  const queue = {
    batchSize: is.count,
    batchBytes: is.size,
    batchAge: is.duration,
    queueBytes: is.size,
    retryFor: is.duration,
    timeout: is.duration,
  };
  const web = { url: is.text, headers: is.table(is.text), gzip: is.flag, ...queue };
  const pem = { ca: is.verbatim, cert: is.verbatim, key: is.verbatim };
  const tls = is.object({ ...pem, servername: is.text, rejectUnauthorized: is.flag });
  const socket = { address: is.text, tls, ...queue };
  return {
    stdout: { format },
    stderr: { format },
    console: { format, to: is.choice("stdout", "stderr", "split", "console") },
    null: {},
    file: {
      path,
      format,
      reopenOn: is.list(signal),
      batch: wordOr(is.duration, "tick", "none"),
      rotate: is.object(rotateShapes()),
      mode,
      fsync: is.flag,
      eol: is.verbatim,
    },
    fallback: { primary: sinkShape, fallback: sinkShape },
    http: { ...web, format, body: is.choice("ndjson", "array") },
    otlp: { ...web, serviceName: is.text, resource: is.table((value) => value) },
    tcp: { ...socket, format },
    syslog: {
      ...socket,
      format,
      facility: is.word,
      appName: is.text,
      hostname: is.text,
      sdId: is.text,
      maxBytes: is.size,
    },
    gelf: { ...socket, hostname: is.text, chunkBytes: is.size },
  };
}

/** A path needs a dot or a slash, so that a slip such as "stdot" does not become a file. */
function fromText(given: string, at: string, check: ConfigCheck): Data {
  if (/^(?!file:)\w\w+:\/\//i.test(given)) {
    check.fail(at, `an object with a type and a url or address, for a sink that ships`, given);
  }
  if (/[./\\]/.test(given)) return { type: "file", path: path(given, at, check) };
  const named = is.choice("stdout", "stderr", "console", "null");
  return { type: named(given, `${at}, nor a path with a dot or a slash in it`, check) };
}

/** A name, a path, or an object with `type` and its options, flat or under `options`. */
export function sinkShape(value: unknown, at: string, check: ConfigCheck): Data {
  // YAML reads a bare `null` as no text at all.
  if (value === null) return { type: "null" };
  if (typeof value === "string") return fromText(is.text(value, at, check), at, check);
  if (!is.isData(value)) return check.fail(at, "a name, a path or an object", value);
  const shapes = optionShapes();
  const typeShape = is.choice(...Object.keys(shapes));
  const common: Record<string, Shape> = {
    type: typeShape,
    enabled: is.flag,
    level: (each, at, check) => (Array.isArray(each) ? is.list(level) : level)(each, at, check),
    names: is.list(is.text),
    backtrace: is.flag,
  };
  const given = is.pick(value, "type");
  if (given === undefined && is.pick(value, "path") === undefined) {
    // A misspelt "type" or "path" deserves its suggestion.
    const keys = Object.keys(Object.assign({ options: 0 }, common, ...Object.values(shapes)));
    is.object(Object.fromEntries(keys.map((key) => [key, () => 0])))(value, at, check);
    check.fail(`${at}.type`, `one of ${Object.keys(shapes).join(", ")}`, given);
  }
  const type = given === undefined ? "file" : typeShape(given ?? "null", `${at}.type`, check);
  const own = { ...common, ...shapes[type], options: is.object(shapes[type]) };
  const { options = {}, ...flat } = is.object(own)(value, at, check);
  const twice = Object.keys(options as Data).find((key) => key in flat);
  if (twice) check.refuse(`${at} has "${twice}" twice`);
  return { ...flat, ...options as Data, type };
}
