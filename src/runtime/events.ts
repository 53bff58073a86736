type Listen = (type: string, listener: (event: Event) => void) => void;

/** The global object as a target of events. Each runtime's types name only its own events. */
export const globalEvents = globalThis as unknown as {
  addEventListener?: Listen;
  removeEventListener?: Listen;
};

/**
 * Calls `fn` when every listener has had `event`, if none has prevented its default. No listener
 * can be sure to come last, but Deno reads `defaultPrevented` when the dispatch is over. It may
 * read it twice, and `fn` is then called twice.
 */
export function ifNotPrevented(event: Event, fn: () => void): void {
  const key = "defaultPrevented";
  // An earlier call has left its getter on the event, and that must still run.
  const earlier = Object.getOwnPropertyDescriptor(event, key)?.get;
  Object.defineProperty(event, key, {
    configurable: true,
    get(): boolean {
      const prevented = earlier ? earlier() : Reflect.get(Event.prototype, key, event);
      if (!prevented && event.eventPhase === Event.NONE) fn();
      return prevented;
    },
  });
}
