import type { Check } from "./options.ts";

/**
 * Checks a time zone option: `"UTC"`, `"local"` or an IANA name. Returns a function that gives the
 * milliseconds by which that zone's clocks are ahead of UTC at a time. It is slow: cache the result.
 */
export function zoneOffset(option: string, zone: unknown, check: Check): (time: number) => number {
  const allowed = `"UTC", "local" or a name such as "Europe/Paris"`;
  if (typeof zone !== "string") return check.fail(option, allowed, zone);
  if (zone.toLowerCase() === "utc") return () => 0;
  if (zone.toLowerCase() === "local") return (time) => new Date(time).getTimezoneOffset() * -60_000;
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat("en-US", { timeZone: zone, timeZoneName: "longOffset" });
  } catch {
    return check.fail(option, allowed, zone);
  }
  return (time) => {
    const match = /GMT(\D)(\d+):(\d+)(?::(\d+))?/.exec(format.format(time));
    if (!match) return 0;
    const seconds = Number(match[2]) * 3600 + Number(match[3]) * 60 + Number(match[4] ?? 0);
    return seconds * (match[1] === "+" ? 1000 : -1000);
  };
}
