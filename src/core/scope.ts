import type { Rules } from "../capture/rules.ts";
import { Backlog, type RingLimits } from "./backlog.ts";
import type { Entry } from "./entry.ts";
import { Fields } from "./fields.ts";

/**
 * One unit of work, as the tree sees it. Nothing points to a scope but its handles, its running
 * work and the scopes inside it, so one that is abandoned is collected.
 */
export class ScopeState {
  readonly fields: Fields;
  readonly backlog: Backlog;
  /** The scope whose lines this one's are held with: itself, one around it, or none. */
  readonly group: ScopeState | undefined;
  parent: ScopeState | undefined;
  ended = false;
  /** What `currentScope` returns. */
  handle: unknown;
  /** The name of that handle, below the root's. */
  path = "";
  #errors: WeakSet<object> | undefined;
  /** The last thrown value that was logged and that a `WeakSet` cannot hold. */
  #primitive: { value: unknown } | undefined;

  constructor(outer: ScopeState | undefined, limits: RingLimits, group: boolean) {
    this.fields = new Fields(outer?.fields);
    this.backlog = new Backlog(limits);
    this.parent = outer?.open();
    this.group = group ? this : this.parent?.group;
  }

  /** This scope, or else the nearest one around it that has not ended. */
  open(): ScopeState | undefined {
    return this.ended ? this.parent?.open() : this;
  }

  /** Where its entries go. With nothing open around it, work that outlives it stays apart. */
  home(): ScopeState {
    return this.ended ? this.open() ?? this : this;
  }

  /** This scope and those around it, innermost first. */
  lineage(): ScopeState[] {
    const scopes: ScopeState[] = [this];
    for (let scope = this.parent; scope; scope = scope.parent) scopes.push(scope);
    return scopes;
  }

  /** Ends it, passing to its parent the entries that are still `owed` to a sink. */
  end(rules: Rules, owed: (entry: Entry) => boolean): void {
    this.ended = true;
    // Both steps cut the links to ended scopes, or a job that schedules itself would keep them all.
    this.parent = this.parent?.open();
    this.fields.detach(rules);
    if (!this.parent) return this.backlog.clear();
    this.parent.backlog.lost += this.backlog.lost;
    for (const entry of this.backlog.entries()) if (owed(entry)) this.parent.backlog.push(entry);
    this.backlog.clear();
  }

  /** Notes, here and in the scopes around, that `error` needs no logging when it is thrown. */
  noteLogged(error: unknown): void {
    for (const scope of this.lineage()) {
      if (isObject(error)) (scope.#errors ??= new WeakSet()).add(error);
      else scope.#primitive = { value: error };
    }
  }

  hasLogged(error: unknown): boolean {
    if (isObject(error)) return this.#errors?.has(error) ?? false;
    return this.#primitive !== undefined && Object.is(this.#primitive.value, error);
  }
}

function isObject(value: unknown): value is object {
  return Object(value) === value;
}
