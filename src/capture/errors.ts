// The form of an error: what every error has, then what its `toJSON` gives or its own properties.

import { isIoObject } from "./io_objects.ts";
import { readOrMark, REDACTED, thrown, valueOrMark } from "./marks.ts";
import type { Rules } from "./rules.ts";
import { type Bag, define } from "./tape.ts";

/** The keys that are read from the error itself, whatever its `toJSON` gives. */
const ALWAYS = ["name", "message", "stack", "cause"];

/** The parts of an `AggregateError` and a `SuppressedError`, which are not enumerable. */
const PARTS = ["errors", "error", "suppressed"];

/** What `error` chooses to show. If its `toJSON` fails: its own properties, and the reason. */
function chosenBy(error: Bag, form: Bag): Bag {
  try {
    const { toJSON } = error;
    if (typeof toJSON !== "function") return error;
    const json = toJSON.call(error);
    if (typeof json === "object" && json !== null && !Array.isArray(json)) return json;
    if (json !== undefined) form.toJSON = json;
    return {};
  } catch (failure) {
    form.toJSON = thrown(failure);
    return error;
  }
}

/** Adjusts `form` for the errors of HTTP and Redis clients. `keys` have been read already. */
function adjustClientError(error: Bag, form: Bag, keys: string[], rules: Rules): void {
  // An HTTP client's `toJSON` leaves out the response, which says most about the failure.
  const response = keys.includes("response") ? undefined : error.response as Bag | undefined;
  const status = response?.status ?? response?.statusCode;
  if (response && status) {
    const { headers, data } = response;
    // The body of a fetch `Response` is a stream, which stays untouched.
    const body = "bodyUsed" in response ? undefined : response.body;
    form.response = { status, headers, data, body };
  }
  // axios copies its agents and streams into plain objects, which no longer show what they are.
  if (form.config && error.isAxiosError) {
    const ioObjects = Object.entries(error.config ?? {}).filter(([, value]) => isIoObject(value));
    form.config = { ...form.config as Bag, ...Object.fromEntries(ioObjects) };
  }
  // A Redis client attaches the command that failed, and AUTH and HELLO carry the password.
  const command = form.command as Bag | undefined;
  if (command?.args && /^(auth|hello)$/i.test(command.name as string)) {
    const rule = rules.ruleFor("auth");
    if (rule && rule !== "allowed") form.command = { name: command.name, args: REDACTED };
  }
}

export function describeError(value: object, rules: Rules): Bag {
  const error = value as Bag;
  let form: Bag = {};
  function add(key: string, value: unknown): void {
    if (value !== undefined) form = define<unknown>(form, key, value);
  }

  add("name", readOrMark(error, "name"));
  const className = (readOrMark(error, "constructor") as Bag | undefined)?.name;
  // The class `Error` adds nothing to a name such as "TimeoutError".
  if (className && className !== form.name && className !== "Error") form.class = className;
  add("message", readOrMark(error, "message"));
  add("stack", readOrMark(error, "stack"));
  add("cause", readOrMark(error, "cause"));
  for (const key of PARTS) {
    if (key in error && !Object.keys(error).includes(key)) add(key, readOrMark(error, key));
  }
  const chosen = chosenBy(error, form);
  const keys = Object.keys(chosen);
  for (const key of keys) {
    if (!ALWAYS.includes(key) && key !== "toJSON") add(key, readOrMark(chosen, key));
  }
  valueOrMark(() => adjustClientError(error, form, keys, rules));
  return form;
}
