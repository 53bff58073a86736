import { type ContextStorage, sharedStorage } from "../runtime/host.ts";
import type { ScopeState } from "./scope.ts";

/** What is ambient for one tree. Trees share a storage, so it holds a list with one for each. */
export class Frame {
  readonly owner: Ambient;
  readonly scope: ScopeState | undefined;
  /** Set for the work of a sink, whose records are kept but not written. */
  readonly muted: boolean;
  readonly next: Frame | undefined;

  constructor(owner: Ambient, scope: ScopeState | undefined, muted: boolean, next?: Frame) {
    this.owner = owner;
    this.scope = scope;
    this.muted = muted;
    this.next = next;
  }
}

function without(owner: Ambient, frame: Frame | undefined): Frame | undefined {
  if (frame === undefined || frame.owner === owner) return frame?.next;
  return new Frame(frame.owner, frame.scope, frame.muted, without(owner, frame.next));
}

/** Carries a tree's current scope across awaits. */
export class Ambient {
  /** The user's storage, for runtimes where none can be found. */
  context: ContextStorage | undefined;
  /** Unset until the first `run`, so that a program without scopes never pays for a lookup. */
  #storage: ContextStorage | undefined;

  current(): Frame | undefined {
    let frame = this.#frames();
    while (frame !== undefined && frame.owner !== this) frame = frame.next;
    return frame;
  }

  /** Calls `fn` with `scope` ambient. Without a storage, only a scope's handle leads to it. */
  run<Result>(scope: ScopeState | undefined, muted: boolean, fn: () => Result): Result {
    this.#storage = this.context ?? sharedStorage();
    if (!this.#storage) return fn();
    return this.#storage.run(new Frame(this, scope, muted, without(this, this.#frames())), fn);
  }

  #frames(): Frame | undefined {
    const store = this.#storage?.getStore();
    return store instanceof Frame ? store : undefined;
  }
}
