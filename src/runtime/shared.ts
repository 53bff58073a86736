// One process may hold several copies of this module: installed versions side by side, or one for
// each reload under `bun --hot`. This record is all that they know of each other.
//
// Other releases read it too, so a member keeps its meaning for good, and a new one is optional.
// Anything else takes a new version, which has a key of its own.

/** What the copies of this module share. */
export interface SharedState {
  readonly version: 1;
  /** The way into the default tree of the copy that has been configured. */
  receive?: (record: object) => void;
}

const KEY = Symbol.for("@treering/log/shared/1");

const globals = globalThis as { [KEY]?: SharedState };

/** Serves where the global object is frozen, and each copy is on its own. */
let unshared: SharedState | undefined;

/** The record, if some copy has set something up. Creates nothing. */
export function sharedStateIfAny(): SharedState | undefined {
  return globals[KEY] ?? unshared;
}

/** The record, which is created on first use. Only for setting something up. */
export function sharedState(): SharedState {
  const found = sharedStateIfAny();
  if (found) return found;
  const value: SharedState = { version: 1 };
  if (!Reflect.defineProperty(globals, KEY, { value, configurable: true })) unshared = value;
  return value;
}
