export type { Place as LoggerState } from "./pipeline.ts";
export type { ScopeState } from "./scope.ts";
export type { Subscriber, Tree } from "./tree.ts";
