let lastTime: number | undefined;
let lastText = "";

/** ISO 8601 in UTC. `toISOString` is slow, and a busy logger asks for each millisecond often. */
export function isoTime(time: number): string {
  if (time !== lastTime) lastText = new Date(Math.floor(time)).toISOString();
  lastTime = time;
  return lastText;
}
