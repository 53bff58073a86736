/** Where a record was logged. */
export interface Source {
  /** The path or URL, as the runtime's stack traces give it. */
  readonly file: string;
  /** The line, counted from 1. */
  readonly line: number;
  /** The enclosing function, if it has a name. */
  readonly function?: string;
}

/** Any function, as the top of a stack. */
export type Callee = (...args: never[]) => unknown;

interface StackApi {
  stackTraceLimit?: number;
  captureStackTrace?(holder: object, above: Callee): void;
}

// "at fn (file:1:2)" and "at file:1:2" on V8 and Bun; "fn@file:1:2" in other browsers.
const FRAME = /^\s*(?:at (?:async )?(?:(.*?) \()?|([^@]*)@)(.+?):(\d+)(?::\d+)?\)?$/;
const RUNTIME_FILE = /^(node:|ext:|bun:|internal:|native$|unknown$)/;

/** Frames of the runtime, such as `Array.forEach`, that may stand between us and the caller. */
const SPARE_FRAMES = 3;

/** The place that called `callee`, or the one `skip` callers above it. */
export function callSite(callee: Callee, skip: number): Source | undefined {
  const api = Error as StackApi;
  const holder: { stack?: unknown } = {};
  const limit = api.stackTraceLimit;
  // `Reflect.set` does not throw where the built-ins are frozen.
  Reflect.set(api, "stackTraceLimit", skip + 1 + SPARE_FRAMES);
  api.captureStackTrace?.(holder, callee);
  Reflect.set(api, "stackTraceLimit", limit);
  if (typeof holder.stack !== "string") return undefined;
  for (const frame of holder.stack.split("\n")) {
    const match = FRAME.exec(frame);
    if (!match || RUNTIME_FILE.test(match[3]) || skip-- > 0) continue;
    const place = { file: match[3], line: Number(match[4]) };
    const name = match[1] ?? match[2];
    return name && !name.endsWith("<anonymous>") ? { ...place, function: name } : place;
  }
  return undefined;
}
