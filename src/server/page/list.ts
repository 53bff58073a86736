/** The part of the page's script that keeps the records, filters them and draws the list. */
export const LIST = /* js */ `
const MAX_KEPT = 10000;
const MAX_KEPT_CHARACTERS = 20e6;
const MAX_ROWS = 500;
const DRAW_MS = 100;

const $ = (id) => document.getElementById(id);
const filter = { rank: 0, name: "", text: "", request: undefined };
let kept = []; // what a new filter looks through
let waiting = []; // what came since the last draw, or since the pause
let skipped = 0; // what a long pause pushed out of waiting
let paused = false;
let timer;

function contains(value, text) {
  if (!isObject(value)) return String(value).toLowerCase().includes(text);
  return Object.entries(value).some(([key, item]) =>
    (!Array.isArray(value) && contains(key, text)) || contains(item, text)
  );
}

function matches(record) {
  return LEVELS.indexOf(record.level) >= filter.rank &&
    (filter.request === undefined || record.request === filter.request) &&
    contains(record.logger, filter.name) &&
    (contains(record.msg, filter.text) || contains(record.fields, filter.text));
}

/** Drops the oldest records past the limits, and says how many. */
function trim(records) {
  let first = records.length;
  let size = 0;
  while (first > 0 && records.length - first < MAX_KEPT && size < MAX_KEPT_CHARACTERS) {
    size += records[--first].size;
  }
  return records.splice(0, first).length;
}

function receive(json) {
  waiting.push({ ...parseRecord(json), size: json.length });
  timer ??= setTimeout(draw, DRAW_MS);
}

function draw() {
  clearTimeout(timer);
  timer = undefined;
  if (paused) skipped += trim(waiting);
  else {
    const rows = waiting.filter(matches).slice(-MAX_ROWS).map(row);
    if (skipped > 0) rows.unshift(element("li", "gap", skipped + " records skipped while paused"));
    kept = kept.concat(waiting);
    trim(kept);
    waiting = [];
    skipped = 0;
    append(rows);
  }
  const shown = $("list").childElementCount;
  const news = (waiting.length + skipped).toLocaleString("en");
  $("pause").textContent = !paused ? "Pause" : waiting.length ? "Resume · " + news + " new" : "Resume";
  $("count").textContent = shown + " shown of " + kept.length.toLocaleString("en") + " kept";
  $("empty").textContent = shown ? "" : kept.length ? "No record matches." : "No records yet.";
}

function append(rows) {
  const list = $("list");
  const focused = list.contains(document.activeElement);
  list.append(...rows);
  while (list.childElementCount > MAX_ROWS) list.firstChild.remove();
  if (focused && !list.contains(document.activeElement)) $("scroller").focus();
  $("scroller").scrollTop = $("scroller").scrollHeight;
}

function setFilter(changes) {
  Object.assign(filter, changes);
  // A narrow filter keeps rows on show after their records have left kept.
  const known = new Set(kept);
  const older = [...$("list").children].map((item) => item.record).filter((r) => r && !known.has(r));
  $("list").replaceChildren();
  append(older.concat(kept).filter(matches).slice(-MAX_ROWS).map(row));
  draw();
}

function setPaused(value) {
  paused = value;
  document.body.classList.toggle("paused", paused);
  draw();
}
`;
