// The layout for people. It stands apart from `prettyFormat`'s options so that a program which
// uses none of them does not carry them.

import type { Json } from "../capture/tape.ts";
import type { LogRecord } from "../core/record.ts";
import { escapeControls, safeJson } from "../util/text.ts";
import { FAINT, LEVEL_STYLES, type Paint } from "./color.ts";

type Bag = Readonly<Record<string, Json>>;

const MESSAGE_WIDTH = 28;
const MAX_NAME_WIDTH = 24;
const INDENT = "    ";
const ERROR_PARTS = ["name", "message", "stack", "cause", "errors"];

// The two marks are as wide as each other, so that columns line up across them.
const LIVE = " ";
const REPLAYED = "↳";

/** The local time of day, to the millisecond. */
export function clockTime(time: number): string {
  const date = new Date(time);
  return `${date.toTimeString().slice(0, 8)}.${String(date.getMilliseconds()).padStart(3, "0")}`;
}

function isErrorForm(value: Json | undefined): value is Bag {
  const bag = value as Bag | null | undefined;
  return typeof bag?.name === "string" && typeof bag.message === "string" &&
    (typeof bag.stack === "string" || /Error$|Exception$/.test(bag.name));
}

/** Text stands bare only where it cannot be mistaken for more than one value. */
function token(value: Json): string {
  return typeof value === "string" && /^[^\s"=\\]+$/.test(value)
    ? escapeControls(value)
    : safeJson(value);
}

function pair(key: string, value: Json, paint: Paint): string {
  return paint(FAINT, `${token(key)}=`) + token(value);
}

/** The lines of a stack, without the heading that repeats an error's name and `message`. */
function frames(stack: string, message: Json, indent: string, paint: Paint): string[] {
  const body = `${stack}\n`.replace(`: ${message}\n`, "\n");
  return body.replace(/^[\w$]+( \[\w+\])?:? ?\n/, "").split("\n").filter((line) => line.trim())
    .map((line) => indent + paint(FAINT, escapeControls(line.trim())));
}

function errorLines(label: string, value: Json, indent: string, paint: Paint): string[] {
  const lead = indent + paint(FAINT, `${label}: `);
  if (!isErrorForm(value)) return [lead + token(value)];
  const { name, message, cause, errors } = value;
  const own = Object.keys(value)
    .filter((key) => !ERROR_PARTS.includes(key) || (key === "errors" && !Array.isArray(errors)))
    .map((key) => ` ${pair(key, value[key], paint)}`);
  const deeper = indent + INDENT;
  return [
    lead + paint("31", escapeControls(message ? `${name}: ${message}` : `${name}`)) + own.join(""),
    ...frames(`${value.stack ?? ""}`, message, deeper, paint),
    ...(Array.isArray(errors) ? errors : [])
      .flatMap((each, index) => errorLines(`errors[${index}]`, each, deeper, paint)),
    ...(cause === undefined ? [] : errorLines("caused by", cause, `${indent}  `, paint)),
  ];
}

/** Makes the format. Its name column is as wide as the longest name that it has seen. */
export function prettyLines(
  paint: Paint,
  formatTime: (time: number) => string | number,
): (record: LogRecord) => string {
  let nameWidth = 0;
  return ({ time, level, name, message, fields, source, backtrace, evicted }) => {
    const pairs: string[] = [];
    const below: string[] = [];
    for (const [key, value] of Object.entries(fields)) {
      if (isErrorForm(value)) below.push(...errorLines(token(key), value, INDENT, paint));
      else if (key === "stack" && typeof value === "string") {
        below.push(...frames(value, "", INDENT, paint));
      } else pairs.push(pair(key, value, paint));
    }
    if (source) {
      const file = source.file.split(/[\\/]/).slice(-2).join("/");
      pairs.push(paint(FAINT, `(${escapeControls(file)}:${source.line})`));
    }
    if (evicted) pairs.push(paint(FAINT, `(${evicted} earlier not kept)`));
    const label = escapeControls(name);
    nameWidth = Math.max(nameWidth, Math.min(label.length, MAX_NAME_WIDTH));
    const text = escapeControls(message).padEnd(pairs.length > 0 ? MESSAGE_WIDTH : 0);
    const columns = [
      paint(FAINT, escapeControls(String(formatTime(time)))),
      backtrace ? paint("1;35", REPLAYED) : LIVE,
      paint(LEVEL_STYLES[level], level.toUpperCase()) + " ".repeat(5 - level.length),
      paint("1", label) + " ".repeat(Math.max(0, nameWidth - label.length)),
      backtrace ? paint("3", text) : text,
      ...pairs,
    ];
    return [columns.filter(Boolean).join(" "), ...below].join("\n");
  };
}
