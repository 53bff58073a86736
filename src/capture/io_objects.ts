// Sockets, agents and pools are shown by name only. Their properties lead to all else that a client
// has, credentials included, and say little about what went wrong.

/** An event emitter with one of these methods does I/O, and is not the program's own data. */
const IO_METHODS = ["pipe", "connect", "query", "dispatch", "addRequest", "listen", "ping"];

/** Whether `value` is a timer, socket, stream, agent, pool, client or server of Node's kind. */
export function isIoObject(value: unknown): boolean {
  const object = value as Record<string, unknown> | undefined;
  if (typeof object?.unref === "function") return true;
  return typeof object?.emit === "function" &&
    IO_METHODS.some((name) => typeof object[name] === "function");
}

/** The class of `object`, and its peer if it names one: `[Socket 10.0.0.7:5432]`. */
export function describeIoObject(object: Record<string, unknown>): string {
  const host = object.remoteAddress ?? object.host;
  const port = object.remotePort ?? object.port;
  const peer = typeof host === "string" && port ? ` ${host}:${port}` : "";
  return `[${object.constructor?.name}${peer}]`;
}
