// What the adapters need of a logger beyond its public methods.

import { Capture } from "../capture/capture.ts";
import { isBag } from "../capture/describe.ts";
import { type Json, unpack } from "../capture/tape.ts";
import type { Logger } from "../core/api.ts";
import { INFO, LevelTable, type Threshold } from "../core/levels.ts";
import { type Place, TreeLogger } from "../core/logger.ts";
import { Route, type Routing } from "../core/route.ts";
import type { Check } from "../util/options.ts";

/** `value` as a record would hold it: limited, and with its secrets masked. */
export function captured({ tree }: Place, value: unknown): Json {
  const { rules } = tree.settings;
  const capture = new Capture(rules, rules.recordSize);
  // An object stands for the fields where it can, so that `redact.paths` finds its members.
  const whole = typeof value === "object" && value !== null && isBag(value);
  capture.fields(whole ? value : { value });
  const fields = unpack(capture.tape, {});
  return whole ? fields : fields.value;
}

/** Masks the secret parameters of each `?query` in `text`. */
export function maskQueries({ tree }: Place, text: string): string {
  const { redactor } = tree.settings.rules;
  return redactor ? text.replace(/\?\S+/g, (query) => redactor.maskQuery(query)) : text;
}

/** Whether the caller is a sink, a transform or `onError`, or work that one of them started. */
export function isInsideSink({ tree }: Place): boolean {
  return tree.muted > 0 || tree.ambient.current()?.muted === true;
}

/** A logger at `place` that writes from `level` up, whatever is set for its name. */
export function atLevel(place: Place, level: Threshold, check: Check): Logger {
  const { tree, route } = place;
  const levels = new LevelTable("level", level, INFO, check);
  const routing: Routing = {
    get version(): number {
      return tree.version;
    },
    get settings(): Routing["settings"] {
      return { ...tree.settings, levels };
    },
    get outlets(): Routing["outlets"] {
      return tree.outlets;
    },
    streamRank: (name) => tree.streamRank(name),
  };
  return new TreeLogger({ ...place, route: new Route(routing, route.path, "relative") });
}
