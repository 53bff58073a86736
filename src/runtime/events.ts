type Listen = (type: string, listener: (event: Event) => void) => void;

/** The global object as a target of events. Each runtime's types name only its own events. */
export const globalEvents = globalThis as unknown as {
  addEventListener?: Listen;
  removeEventListener?: Listen;
};
