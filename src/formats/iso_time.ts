/** ISO 8601 in UTC, to the millisecond. */
export function isoTime(time: number): string {
  return new Date(time).toISOString();
}
