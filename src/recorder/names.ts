// The recorder's files. It touches no name but these, where an id is `<pid>-<16 hex digits>`:
//
//   flight-<id>.ring           of a recorder that runs, or has died and is not yet reported
//   flight-<id>.by-<id>.ring   being reported by the second recorder
//   flight-<id>.dead.ring      reported, and kept for reading
//   flight-<id>.lock, .sock    held for as long as the recorder lives
//   any of them with .tmp      being made

const NAME =
  /^flight-(\d{1,10}-[\da-f]{16})\.(?:(?:(dead)\.|by-(\d{1,10}-[\da-f]{16})\.)?(ring)|lock|sock)(\.tmp)?$/;

export interface RecorderFile {
  readonly name: string;
  /** The recorder that made the file. */
  readonly id: string;
  /** The recorder that is reporting the file, or else the one that made it. */
  readonly holder: string;
  /** A `part` is a lock, a socket or a file that is being made. */
  readonly kind: "ring" | "reported" | "part";
}

/** `undefined` for a name that is not the recorder's. */
export function parseName(name: string): RecorderFile | undefined {
  const [, id, dead, reporter, ring, unfinished] = NAME.exec(name) ?? [];
  if (!id) return undefined;
  const kind = !ring || unfinished ? "part" : dead ? "reported" : "ring";
  return { name, id, holder: reporter ?? id, kind };
}

export function fileName(
  id: string,
  ending: "ring" | "dead.ring" | `by-${string}.ring` | "lock" | "sock",
): string {
  return `flight-${id}.${ending}`;
}
