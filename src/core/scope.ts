import { Ring } from "../util/ring.ts";
import type { Entry } from "./entry.ts";
import { type Fields, newFields, resolveFields } from "./fields.ts";
import type { Tree } from "./tree.ts";

/** The limits of each ring in a tree. */
export interface RingLimits {
  readonly size: number;
  readonly maxBytes: number;
}

/**
 * One unit of work, as the tree sees it. The tree keeps no list of scopes, so one that is abandoned
 * is collected, unless it is holding a group's lines or has a stream open.
 */
export interface ScopeState {
  readonly fields: Fields;
  readonly ring: Ring<Entry>;
  /** Entries that the ring evicted, unwritten, since the last replay. */
  lost: number;
  /** The ring's `count` at each sink's last replay, so that a run of errors does not rescan the ring. */
  replayed: WeakMap<object, number> | undefined;
  parent: ScopeState | undefined;
  /** The scope whose lines this one's are held with: itself, one around it, or none. */
  group: ScopeState | undefined;
  ended: boolean;
  /** What `currentScope` returns. */
  logger: unknown;
  /** The errors logged here or inside, which `run` need not log again. */
  errors: WeakSet<object> | undefined;
  /** The last such value that a `WeakSet` cannot hold. */
  cause: unknown;
}

export function newScope(limits: RingLimits, outer?: ScopeState): ScopeState {
  const parent = nearestOpen(outer);
  const scope: ScopeState = {
    fields: newFields(outer?.fields),
    ring: new Ring(
      limits.size,
      limits.maxBytes,
      (entry) => entry.sent || scope.lost++,
    ),
    lost: 0,
    replayed: undefined,
    parent,
    group: parent?.group,
    ended: false,
    logger: undefined,
    errors: undefined,
    cause: NaN,
  };
  return scope;
}

function nearestOpen(scope: ScopeState | undefined): ScopeState | undefined {
  return scope?.ended ? nearestOpen(scope.parent) : scope;
}

/** Where a scope's entries go. With nothing open around it, work that outlives it stays apart. */
export function homeOf(scope: ScopeState): ScopeState {
  return nearestOpen(scope) ?? scope;
}

/** `scope` and those around it, outermost first. */
export function lineage(scope: ScopeState | undefined): ScopeState[] {
  return scope ? [...lineage(scope.parent), scope] : [];
}

/** Ends `scope`, passing to its parent the entries that are still owed to a sink. */
export function endScope({ settings, outlets }: Tree, scope: ScopeState): void {
  const { fields } = scope;
  // The links to ended scopes are cut, or a job that schedules itself would keep them all.
  const parent = scope.parent = nearestOpen(scope.parent);
  fields.own = resolveFields(fields, settings.rules);
  fields.parent = undefined;
  const entries = scope.ring.take();
  if (parent) {
    parent.lost += scope.lost;
    for (const entry of entries) {
      if (!entry.sent || outlets.some((outlet) => outlet.isOwed(entry))) {
        parent.ring.push(entry);
      }
    }
  }
  scope.lost = 0;
  scope.ended = true;
}

/** Notes, here and in the scopes around, that `errors` need no logging when they are thrown. */
export function noteLogged(scope: ScopeState, errors: unknown[]): void {
  for (const each of lineage(scope)) {
    for (const error of errors) {
      if (Object(error) === error) {
        (each.errors ??= new WeakSet()).add(error as object);
      } else each.cause = error;
    }
  }
}
