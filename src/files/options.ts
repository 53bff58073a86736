import { hasFiles, pathOfUrl, paths } from "../runtime/fs.ts";
import { type ByteSize, Check, type Duration, show } from "../util/options.ts";
import { reopenSignals } from "../util/reopen_signals.ts";
import { zoneOffset } from "../util/zone.ts";
import { Calendar, readEvery } from "./calendar.ts";
import { readTemplate, type Template } from "./names.ts";

/** When a file is rotated, and what becomes of the old ones. The limits may be combined. */
export interface RotateOptions {
  /** The most that a file holds. A larger record gets a file to itself. */
  size?: ByteSize;
  /** The most lines that a file holds. */
  lines?: number;
  /** A calendar period, or a duration such as `"15m"`. Weeks start on Monday. */
  every?: "hour" | "day" | "week" | "month" | "year" | (string & Record<never, never>) | number;
  /** The IANA zone of periods and names, such as `"Europe/Paris"`. Default `"UTC"`. */
  timeZone?: string;
  /**
   * The name of rotated files, with one or more of `{time}`, `{period}` and `{n}` in it.
   * Default for `app.log`: `"app-{time}.log"`, as in `app-2026-07-14-09-30-00.123.log`.
   */
  name?: string;
  /** Puts the period in the live file's own name, as in `app-2026-07.log`. Needs `every`. */
  dated?: boolean;
  /** Keeps only this many rotated files. By default none is ever deleted. */
  keep?: number;
  /** Deletes rotated files that are older than this. */
  maxAge?: Duration;
  /** Deletes the oldest rotated files once together they are larger than this. */
  maxTotal?: ByteSize;
  /** Compresses rotated files, in the background. */
  gzip?: boolean;
  /** Gets the complete old file, compressed if `gzip` is on, and the new live one. */
  onRotate?(oldPath: string, newPath: string): unknown;
}

/** The options of `fileWriter`, which `fileSink` takes too. */
export interface FileWriterOptions {
  /** The signals that reopen the file, such as `"SIGHUP"`. */
  reopenOn?: string | readonly string[];
  /**
   * When records are written: `"tick"` (the default) before the event loop turns, `"none"` at the
   * call, or after a duration. Errors, a full buffer, `flush` and exit always write at once.
   */
  batch?: "tick" | "none" | (string & Record<never, never>) | number;
  /** Rotation and retention. */
  rotate?: RotateOptions;
  /** The permissions of new files, less the umask. Default `0o640`. */
  mode?: number;
  /** Waits for the disk after each write, so that it survives a power cut. Default `false`. */
  fsync?: boolean;
  /** What ends a line. Default `"\n"`. */
  eol?: string;
  /** Hears of each outage once. Default: the logger's for a sink, or else a line on stderr. */
  onError?(error: unknown): void;
  /** Gives the time for rotation. Default: the logger's for a sink, or else `Date.now`. */
  clock?(): number;
}

/** `RotateOptions`, checked. A limit that is not set is `Infinity`. */
export interface RotateSettings {
  readonly size: number;
  readonly lines: number;
  readonly periodic: boolean;
  /** Of days if not `periodic`, for the sake of names. */
  readonly calendar: Calendar;
  readonly template: Template | undefined;
  readonly dated: boolean;
  readonly keep: number;
  readonly maxAge: number;
  readonly maxTotal: number;
  readonly gzip: boolean;
  readonly onRotate: RotateOptions["onRotate"];
}

/** `FileWriterOptions`, checked and with the defaults filled in. */
export interface FileSettings {
  /** Absolute. */
  readonly path: string;
  readonly signals: readonly string[];
  readonly batch: "tick" | "none" | number;
  readonly rotate: RotateSettings | undefined;
  readonly mode: number;
  readonly fsync: boolean;
  readonly eol: string;
  readonly onError: ((error: unknown) => void) | undefined;
  readonly clock: (() => number) | undefined;
}

export const FILE_KEYS: readonly string[] = [
  "reopenOn",
  "batch",
  "rotate",
  "mode",
  "fsync",
  "eol",
  "onError",
  "clock",
];

/** Words the failures of the options for `path`. */
export function fileCheck(path: string | URL, action: string = "open"): Check {
  return new Check(`${action} ${show(path instanceof URL ? path.href : path)}`);
}

function readPath(path: string | URL, check: Check): string {
  const text = path instanceof URL ? path.href : path;
  const allowed = "a file's path or a file: URL";
  if (typeof text !== "string" || /^$|\0|\/$/.test(text)) check.fail("path", allowed, text);
  if (!(path instanceof URL) && !/^(file:|\w\w+:\/)\//i.test(text)) return paths().resolve(text);
  try {
    return pathOfUrl(text);
  } catch {
    return check.fail("path", allowed, text);
  }
}

function readBatch(batch: unknown, check: Check): FileSettings["batch"] {
  if (batch === "tick" || batch === "none") return batch;
  try {
    return check.duration("batch", batch);
  } catch {
    return check.fail("batch", `"tick", "none", milliseconds or text such as "1s"`, batch);
  }
}

export function readRotateSettings(options: RotateOptions, check: Check): RotateSettings {
  const known = "size lines every timeZone name dated keep maxAge maxTotal gzip onRotate";
  const { every, timeZone = "UTC" } = check.keys("rotate", options, known.split(" "));
  const name = check.optional("name", options.name, "string");
  const dated = check.optional("dated", options.dated, "boolean") ?? false;
  if (dated && every === undefined) check.fail("every", "set if dated is", every);
  return {
    size: check.bytes("size", options.size ?? Infinity),
    lines: check.count("lines", options.lines ?? Infinity),
    periodic: every !== undefined,
    calendar: new Calendar(
      readEvery(every === undefined ? "day" : every, check),
      zoneOffset("timeZone", timeZone, check),
    ),
    template: name === undefined ? undefined : readTemplate(name, check),
    dated,
    keep: check.count("keep", options.keep ?? Infinity, 0),
    maxAge: check.duration("maxAge", options.maxAge ?? Infinity, 1),
    maxTotal: check.bytes("maxTotal", options.maxTotal ?? Infinity),
    gzip: check.optional("gzip", options.gzip, "boolean") ?? false,
    onRotate: check.optional("onRotate", options.onRotate, "function"),
  };
}

/** Checks a path and its options, and opens nothing. */
export function readFileSettings(
  path: string | URL,
  options: FileWriterOptions,
  given?: Check,
): FileSettings {
  if (!hasFiles()) {
    throw new Error(`Cannot open ${show(String(path))}: this runtime has no files that last`);
  }
  const check = given ?? fileCheck(path);
  const rotateCheck = given ?? fileCheck(path, "rotate");
  const { batch = "tick", rotate, mode = 0o640, eol = "\n" } = check
    .keys("options", options, FILE_KEYS);
  if (!Number.isInteger(mode) || mode < 0 || mode > 0o777) {
    check.fail("mode", "permission bits such as 0o640", mode);
  }
  if (typeof eol !== "string" || eol === "") check.fail("eol", `text such as "\\r\\n"`, eol);
  const absolute = readPath(path, check);
  return {
    path: absolute,
    signals: reopenSignals(options.reopenOn, check),
    batch: readBatch(batch, check),
    rotate: rotate === undefined ? undefined : readRotateSettings(rotate, rotateCheck),
    mode,
    fsync: check.optional("fsync", options.fsync, "boolean") ?? false,
    eol,
    onError: check.optional("onError", options.onError, "function"),
    clock: check.optional("clock", options.clock, "function"),
  };
}
