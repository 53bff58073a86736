// Express knows a route's pattern only from its router down, keeps a mount as the text that
// matched it, and has forgotten that too when an error handler runs. So this follows `baseUrl` as
// the request goes in and out of routers.

/** What Express's router keeps on a request. */
interface Routed {
  baseUrl?: string;
  params?: Record<string, string | string[] | undefined>;
  route?: { path?: unknown };
}

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

/** `matched`, with each parameter's name in place of its value. `outer` is the pattern before it. */
function patternOf(matched: string, params: Routed["params"], outer: string): string {
  const segments = matched.split("/").map(decode);
  let end = segments.length;
  for (const [name, value] of Object.entries(params ?? {}).reverse()) {
    // With `mergeParams`, the parameters of the outer mounts are here too.
    if (!value || outer.split(/[^\w:]+|(?=:)/).includes(`:${name}`)) continue;
    if (Array.isArray(value)) {
      const at = segments.findLastIndex((_, at) =>
        value.every((part, index) => segments[at + index] === part)
      );
      if (at >= 0) segments.splice(end = at, value.length, `*${name}`);
      continue;
    }
    const whole = segments.lastIndexOf(value, end - 1);
    const at = whole >= 0 ? whole : segments.findLastIndex((each) => each.includes(value));
    if (at < 0) continue;
    const from = segments[at].lastIndexOf(value);
    segments[at] = `${segments[at].slice(0, from)}:${name}${
      segments[at].slice(from + value.length)
    }`;
    end = at + 1;
  }
  return segments.join("/");
}

/** Gives a function that tells the whole pattern of the last route that `request` has reached. */
export function followRoute(request: Routed): () => string | undefined {
  let base = request.baseUrl;
  if (base === undefined) return (): undefined => undefined;
  const mounts = new Map([[base, patternOf(base, request.params, "")]]);
  let seen: Routed["route"];
  let pattern: string | undefined;

  function current(): string | undefined {
    if (request.route === seen) return pattern;
    seen = request.route;
    const mount = mounts.get(base ?? "") ?? "";
    const path = String(seen?.path ?? "");
    return pattern = mount && path === "/" ? mount : mount + path;
  }

  Object.defineProperty(request, "baseUrl", {
    configurable: true,
    enumerable: true,
    get: () => base,
    set(next: string | undefined): void {
      current();
      if (typeof next === "string" && base !== undefined && next.length > base.length) {
        const outer = mounts.get(base) ?? "";
        mounts.set(next, outer + patternOf(next.slice(base.length), request.params, outer));
      }
      base = next;
    },
  });
  return current;
}
