import * as option from "../util/option_table.ts";
import type { Check } from "../util/options.ts";
import { zoneOffset } from "../util/zone.ts";
import { isoTime } from "./iso_time.ts";

/** How a format writes a record's time. */
export interface TimeOptions {
  /**
   * `"iso"` (default), whole `"seconds"` or `"milliseconds"` since the epoch, a layout such as
   * `"YYYY-MM-DD HH:mm:ss.SSS"`, or a function of the epoch milliseconds.
   */
  time?:
    | "iso"
    | "seconds"
    | "milliseconds"
    | (string & Record<never, never>)
    | ((time: number) => string | number);
  /** For `"iso"` and layouts: `"UTC"` (default), `"local"`, or a name such as `"Europe/Paris"`. */
  timeZone?: string;
}

/** `timeFormatter` checks these as it compiles them. */
export const TIME_OPTIONS = /* @__PURE__ */ option.table(() => ({
  time: option.passed<TimeOptions["time"]>("time"),
  timeZone: option.passed<string>("timeZone"),
} satisfies option.TableOf<TimeOptions>));

export type TimeFormatter = (time: number) => string | number;

/** One part of a layout. `wall` is the zone's time, to be read as UTC; `offset` is in ms. */
type Token = (wall: Date, offset: number) => string;

function digits(value: number, width: number = 2): string {
  return String(value).padStart(width, "0");
}

function offsetText(offset: number, separator: string): string {
  const minutes = Math.round(Math.abs(offset) / 60_000);
  const sign = offset < 0 ? "-" : "+";
  return sign + digits(Math.floor(minutes / 60)) + separator + digits(minutes % 60);
}

const WEEKDAYS = ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];
const MONTHS = [
  "January",
  "February",
  "March",
  "April",
  "May",
  "June",
  "July",
  "August",
  "September",
  "October",
  "November",
  "December",
];

// No bare `m` or `s`, or the slip `time: "ms"` would pass for a layout.
const TOKENS: Record<string, Token> = {
  YYYY: (wall) => wall.toISOString().slice(0, -20),
  YY: (wall) => wall.toISOString().slice(-22, -20),
  MMMM: (wall) => MONTHS[wall.getUTCMonth()],
  MMM: (wall) => MONTHS[wall.getUTCMonth()].slice(0, 3),
  MM: (wall) => digits(wall.getUTCMonth() + 1),
  M: (wall) => `${wall.getUTCMonth() + 1}`,
  DD: (wall) => digits(wall.getUTCDate()),
  D: (wall) => `${wall.getUTCDate()}`,
  dddd: (wall) => WEEKDAYS[wall.getUTCDay()],
  ddd: (wall) => WEEKDAYS[wall.getUTCDay()].slice(0, 3),
  HH: (wall) => digits(wall.getUTCHours()),
  H: (wall) => `${wall.getUTCHours()}`,
  hh: (wall) => digits(wall.getUTCHours() % 12 || 12),
  h: (wall) => `${wall.getUTCHours() % 12 || 12}`,
  A: (wall) => wall.getUTCHours() < 12 ? "AM" : "PM",
  a: (wall) => wall.getUTCHours() < 12 ? "am" : "pm",
  mm: (wall) => digits(wall.getUTCMinutes()),
  ss: (wall) => digits(wall.getUTCSeconds()),
  Z: (_, offset) => offsetText(offset, ":"),
  ZZ: (_, offset) => offsetText(offset, ""),
};

const ALLOWED = '"iso", "seconds", "milliseconds", a function, or a layout of ' +
  "YYYY YY MMMM MMM MM M DD D dddd ddd HH H hh h A a mm ss SSS SSSSSS Z ZZ " +
  "with other letters in [brackets]";

/** The parts of `layout`. A number stands for that many digits of the second's fraction. */
function compile(layout: string, check: Check): (Token | number)[] {
  const pieces = layout.toWellFormed().match(/\[[^\]]*\]|([a-z])\1*|[^]/gi) ?? [];
  if (!pieces.some((piece) => Object.hasOwn(TOKENS, piece))) check.fail("time", ALLOWED, layout);
  return pieces.map((piece) => {
    if (Object.hasOwn(TOKENS, piece)) return TOKENS[piece];
    if (/^S{1,6}$/.test(piece)) return piece.length;
    if (/^([a-z]+|\[)$/i.test(piece) && piece !== "T") check.fail("time", ALLOWED, layout);
    const text = piece.replace(/^\[|(?<=[^])\]$/g, "");
    return () => text;
  });
}

/** Everything but the fraction is worked out once per second, since a zone's offset is slow. */
function layoutFormatter(
  parts: readonly (Token | number)[],
  offsetAt: (time: number) => number,
): TimeFormatter {
  let cachedSecond = NaN;
  let cached: (string | number)[] = [];
  return (time) => {
    const second = Math.floor(time / 1000) * 1000;
    if (second !== cachedSecond) {
      const offset = offsetAt(second);
      const wall = new Date(Math.max(-8.64e15, Math.min(8.64e15, second + offset)));
      cached = parts.map((part) => typeof part === "number" ? part : part(wall, offset));
      cachedSecond = second;
    }
    // A double holds epoch time to a quarter of a microsecond, so .001 may be stored as .00098.
    const fraction = digits(Math.min(999_999, Math.floor((time - second) * 1000 + 0.25)), 6);
    let text = "";
    for (const part of cached) text += typeof part === "number" ? fraction.slice(0, part) : part;
    return text;
  };
}

/** Checks `time` and `timeZone`, and compiles them. The result's text is not yet escaped. */
export function timeFormatter(options: TimeOptions, check: Check): TimeFormatter {
  const { time = "iso", timeZone = "UTC" } = options;
  const offsetAt = zoneOffset("timeZone", timeZone, check);
  if (typeof time === "function") {
    return (at) => {
      const result = time(at);
      return Number.isFinite(result) ? result : String(result).toWellFormed();
    };
  }
  if (typeof time !== "string") return check.fail("time", ALLOWED, time);
  const word = time.toLowerCase();
  if (word === "seconds") return (at) => Math.floor(at / 1000);
  if (word === "milliseconds") return Math.floor;
  if (word === "iso" && timeZone === "UTC") return isoTime;
  const layout = word === "iso" ? "YYYY-MM-DDTHH:mm:ss.SSSZ" : time;
  return layoutFormatter(compile(layout, check), offsetAt);
}
