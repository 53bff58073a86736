// `backtrace.budget`: in an outage, only the first few failures of each kind get a backtrace.

import { captureFields, startCapture } from "../capture/capture.ts";
import { recordOf } from "../contracts/record.ts";
import type { Entry } from "../memory/entry.ts";
import { now } from "./clock.ts";
import { type Backtrace, countOwed } from "./replay.ts";
import type { Settings } from "./settings.ts";
import type { Handler, Tree } from "./state.ts";

type Budget = NonNullable<Settings["budget"]>;

const MAX_KINDS = 1000;
const OTHER_KINDS = "";
const MAX_PART_LENGTH = 200;

/** A stack frame: `    at pay (shop.ts:7:3)` on V8 and Bun, `pay@shop.ts:7:3` in other engines. */
const FRAME = /^ +at .*|^[^@\n\r\u2028\u2029]*@.*:\d+$/m;

function textOf(value: unknown): string {
  return typeof value === "string" ? value : "";
}

/** What makes failures alike: logger, message, route, and the error's name and top frame. */
export function kindOf(entry: Entry): string {
  const { name, message, fields } = recordOf(entry);
  const { route, err } = fields as { route?: unknown; err?: Partial<Error> | null };
  // An error's message often holds an id, which would make each failure a kind of its own.
  const said = textOf(typeof err === "string" ? err : err?.message);
  const frame = FRAME.exec(textOf(err?.stack).replace(said, ""))?.[0];
  const parts = [name, message === said ? "" : message, route, err?.name, frame];
  return JSON.stringify(parts.map((part) => textOf(part).slice(0, MAX_PART_LENGTH)));
}

/** Takes one replay from the budget of `kind`, and says whether there was one left. */
function spendReplay(tree: Tree, budget: Budget, kind: string): boolean {
  const time = now(tree);
  // The clock may be set back.
  if (!tree.spent || Math.abs(time - tree.spent.since) >= budget.window) {
    tree.spent = { since: time, replays: new Map() };
  }
  const { replays } = tree.spent;
  const key = replays.size < MAX_KINDS || replays.has(kind) ? kind : OTHER_KINDS;
  const count = replays.get(key) ?? 0;
  replays.set(key, count + 1);
  return count < budget.limit;
}

/**
 * `backtrace`, if the budget lets `entry` replay it to `handlers`. If not, `entry` gets the field
 * `backtraceSkipped`, with the number of records withheld.
 */
export function withinBudget(
  tree: Tree,
  entry: Entry,
  handlers: readonly Handler[],
  backtrace: Backtrace,
): Backtrace | undefined {
  const { budget, rules } = tree.settings;
  if (!budget) return backtrace;
  const owed = countOwed(tree, handlers, backtrace, entry.time);
  if (owed === 0 || spendReplay(tree, budget, kindOf(entry))) return backtrace;
  const pass = startCapture(rules, Infinity);
  captureFields(pass, { backtraceSkipped: owed });
  entry.tape.push(...pass.tape);
  entry.size += pass.size;
  entry.record = undefined;
  return undefined;
}
