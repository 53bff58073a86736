/** The part of the page's script that turns a record into elements, always through text nodes. */
export const ROWS = /* js */ `
const LEVELS = ["trace", "debug", "info", "warn", "error", "fatal"];
const PREVIEW_LENGTH = 300;

// Control characters and the marks that reorder text are shown, not obeyed.
const CONTROL = /[\\0-\\b\\v-\\x1f\\x7f-\\x9f\\u2028-\\u202e\\u2066-\\u2069]/g;
const escaped = (char) => "\\\\u" + char.charCodeAt(0).toString(16).padStart(4, "0");

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children.map((c) => typeof c === "string" ? c.replace(CONTROL, escaped) : c));
  return node;
}

function parseRecord(json) {
  const { time, level, logger, msg, seq, source, ...fields } = JSON.parse(json);
  const id = fields.requestId ?? fields.reqId;
  const request = id === undefined ? undefined : toText(id);
  return { time, level, logger, msg, seq, source, fields, request };
}

const isObject = (value) => typeof value === "object" && value !== null;
const isError = (value) => typeof value?.stack === "string" && typeof value.message === "string";
const toText = (value) => isObject(value) ? JSON.stringify(value) : String(value);
const token = (value) => /^[^\\s"]+$/.test(toText(value)) ? toText(value) : JSON.stringify(value);
const headline = (error) => toText(error.name ?? "Error") + ": " + error.message;

function clockTime(time) {
  const date = new Date(time);
  return date.toTimeString().slice(0, 8) + "." + String(date.getMilliseconds()).padStart(3, "0");
}

function preview(fields) {
  return Object.entries(fields)
    .filter(([key]) => key !== "requestId" && key !== "reqId")
    .map(([key, value]) => key + "=" + token(isError(value) ? headline(value) : value))
    .join(" ").slice(0, PREVIEW_LENGTH);
}

function table(pairs) {
  const cells = pairs.map(([key, value]) => [element("dt", "", key), element("dd", "", ...full(value))]);
  return element("dl", "", ...cells.flat());
}

function full(value) {
  if (isError(value)) {
    const { name, message, stack, ...rest } = value;
    const text = stack.includes(message) ? stack : headline(value) + "\\n" + stack;
    return [element("pre", "stack", text), table(Object.entries(rest))];
  }
  const nests = isObject(value) && Object.keys(value).length > 0 &&
    (!Array.isArray(value) || value.some(isObject));
  return [nests ? table(Object.entries(value)) : toText(value)];
}

function fullRecord({ time, logger, msg, seq, source, fields }) {
  const about = [time, logger, "#" + seq, source && source.file + ":" + source.line];
  return element(
    "div", "record",
    element("p", "", msg),
    table(Object.entries(fields)),
    element("p", "faint", about.filter(Boolean).join(" · ")),
  );
}

function row(record) {
  if (record.skipped) return element("li", "gap", record.skipped + " records skipped while paused");
  const summary = element(
    "summary", "",
    element("span", "time faint", clockTime(record.time)),
    element("span", "level", record.level),
    element("span", "name faint", record.logger),
    element(
      "span", "line",
      element("bdi", "message", record.msg.slice(0, PREVIEW_LENGTH)),
      element("span", "faint", preview(record.fields)),
    ),
  );
  // One tab stop serves the whole list, and the arrow keys move inside it.
  summary.tabIndex = -1;
  const item = element("li", record.level, element("details", "", summary));
  if (record.request !== undefined) {
    const button = element("button", "request", record.request.slice(0, 8));
    button.title = "Show only request " + record.request;
    button.tabIndex = -1;
    item.append(button);
  }
  item.record = record;
  return item;
}
`;
