// What the adapters need of a logger beyond its public methods.

import { captureFields, startCapture } from "../capture/capture.ts";
import { isBag } from "../capture/describe.ts";
import { type Json, unpack } from "../capture/tape.ts";
import type { Logger } from "../contracts/api.ts";
import { rankOf, type Threshold } from "../contracts/levels.ts";
import { isMuted } from "../core/ambient.ts";
import { loggerAt } from "../core/logger.ts";
import type { LoggerState } from "../core/state.ts";
import type { Check } from "../util/options.ts";

/** `value` as a record would hold it: limited, and with its secrets masked. */
export function captured({ tree }: LoggerState, value: unknown): Json {
  const { rules } = tree.settings;
  const pass = startCapture(rules, rules.recordSize);
  // An object stands for the fields where it can, so that `redact.paths` finds its members.
  const whole = typeof value === "object" && value !== null && isBag(value);
  captureFields(pass, whole ? value : { value });
  const fields = unpack(pass.tape, {});
  return whole ? fields : fields.value;
}

/** Whether the caller is a sink, a transform or `onError`, or work that one of them started. */
export function isInsideSink({ tree }: LoggerState): boolean {
  return isMuted(tree);
}

/** A logger at `state` that writes from `level` up, whatever is set for its name. */
export function atLevel(state: LoggerState, level: Threshold, check: Check): Logger {
  const threshold = rankOf("level", level, check);
  return loggerAt(state, threshold);
}
