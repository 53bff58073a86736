// `backtrace.budget`: in an outage, only the first few failures of each kind get a backtrace.

import { recordOf } from "../contracts/record.ts";
import type { Entry } from "../memory/entry.ts";
import type { Tree } from "./state.ts";
import { now } from "./tree.ts";

const MAX_KINDS = 1000;
const OTHER_KINDS = "";
const MAX_PART_LENGTH = 200;

/** As V8 and Bun write a frame, or as Firefox and Safari do. */
const FRAME = /^ +at .*|^[^@\n\r\u2028\u2029]*@.*:\d+$/m;

function textOf(value: unknown): string {
  return typeof value === "string" ? value : "";
}

/** What makes failures alike: logger, message, route, and the error's name and top frame. */
export function kindFrom(name: string, message: string, fields: object): string {
  const { route, err } = fields as { route?: unknown; err?: Partial<Error> | null };
  // An error's message often holds an id, which would make each failure a kind of its own.
  const said = textOf(typeof err === "string" ? err : err?.message);
  const frame = FRAME.exec(textOf(err?.stack).replace(said, ""))?.[0];
  const parts = [name, message === said ? "" : message, route, err?.name, frame];
  return JSON.stringify(parts.map((part) => textOf(part).slice(0, MAX_PART_LENGTH)));
}

export function kindOf(entry: Entry): string {
  const { name, message, fields } = recordOf(entry);
  return kindFrom(name, message, fields);
}

/** Takes one replay from the budget of `kind`, and says whether there was one left. */
export function spendReplay(tree: Tree, kind: string): boolean {
  const { budget } = tree.settings;
  if (!budget) return true;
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
