// The layout for people. It stands apart from `prettyFormat`'s options so that a program which
// uses none of them does not carry them.

import type { Json } from "../capture/tape.ts";
import type { LogRecord } from "../core/record.ts";
import { escapeControls, safeJson } from "../util/text.ts";
import { FAINT, LEVEL_STYLES, type Paint } from "./color.ts";
import { isoTime } from "./iso_time.ts";

type Bag = Readonly<Record<string, Json>>;

const MESSAGE_WIDTH = 28;
const MAX_NAME_WIDTH = 24;
const INDENT = "    ";

/** The local time of day, to the millisecond. */
export function clockTime(time: number): string {
  return new Date(time).toTimeString().slice(0, 8) + isoTime(time).slice(-5, -1);
}

function isErrorForm(value: Json | undefined): value is Bag {
  const bag = value as Bag | null | undefined;
  return typeof bag?.name === "string" && typeof bag.message === "string" &&
    typeof bag.stack === "string";
}

/** Text stands bare only where it cannot be mistaken for more than one value. */
function token(value: Json): string {
  return typeof value === "string" && /^[^\s"=\\]+$/.test(value)
    ? escapeControls(value)
    : safeJson(value);
}

/** Makes the format. Its name column is as wide as the longest name that it has seen. */
export function prettyLines(
  paint: Paint,
  formatTime: (time: number) => string | number,
): (record: LogRecord) => string {
  let nameWidth = 0;
  const faint = (text: string): string => paint(FAINT, escapeControls(text));
  const pair = (key: string, value: Json): string => ` ${faint(`${token(key)}=`)}${token(value)}`;

  /** The lines of a stack, without the heading that repeats an error's name and `message`. */
  function frames(stack: Json, message: Json, indent: string): string {
    return `${stack}\n`.replace(`: ${message}\n`, "\n").replace(/^\w+( \[\w+\])?:? ?\n/, "")
      .replace(/([^\n]*)\n/g, (_, line) => line && indent + faint(line.trim()));
  }

  /** `indent` starts with the line break. */
  function errorLines(label: string, value: Json, indent: string): string {
    const lead = indent + faint(`${label}: `);
    if (!isErrorForm(value)) return lead + token(value);
    const { name, message, stack, cause, errors = [], ...own } = value;
    const deeper = indent + INDENT;
    return lead + paint("31", escapeControls(`${name}: ${message}`)) +
      Object.entries(own).map(([key, value]) => pair(key, value)).join("") +
      frames(stack, message, deeper) +
      [errors].flat().map((each, index) => errorLines(`errors[${index}]`, each, deeper)).join("") +
      (cause === undefined ? "" : errorLines("caused by", cause, `${indent}  `));
  }

  return ({ time, level, name, message, fields, source, backtrace, evicted }) => {
    let pairs = "";
    let below = "";
    for (const [key, value] of Object.entries(fields)) {
      if (isErrorForm(value)) below += errorLines(token(key), value, `\n${INDENT}`);
      else if (key === "stack" && typeof value === "string" && value.includes("\n")) {
        below += frames(value, "", `\n${INDENT}`);
      } else pairs += pair(key, value);
    }
    if (source) {
      pairs += faint(` (${source.file.split("/").slice(-2).join("/")}:${source.line})`);
    }
    if (evicted) pairs += faint(` (${evicted} earlier not kept)`);
    name = escapeControls(name);
    nameWidth = Math.max(nameWidth, Math.min(name.length, MAX_NAME_WIDTH));
    message = escapeControls(message).padEnd(pairs ? MESSAGE_WIDTH : 0);
    const columns = [
      faint(`${formatTime(time)}`),
      backtrace ? paint("1;35", "↳") : " ",
      paint(LEVEL_STYLES[level], level.toUpperCase().padEnd(5)),
      paint("1", name.padEnd(nameWidth)),
      backtrace ? paint("3", message) : message,
    ];
    return columns.filter(Boolean).join(" ") + pairs + below;
  };
}
