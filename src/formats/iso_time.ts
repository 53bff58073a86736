let cachedSecond = NaN;
let cachedPrefix = "";

/** ISO 8601 in UTC, to the millisecond. `toISOString` is slow, so it runs once per second. */
export function isoTime(time: number): string {
  const second = Math.floor(Math.floor(time) / 1000);
  if (second !== cachedSecond) {
    cachedPrefix = new Date(second * 1000).toISOString().slice(0, -4);
    cachedSecond = second;
  }
  return `${cachedPrefix}${String(Math.floor(time) - second * 1000).padStart(3, "0")}Z`;
}
