/** The part of the page's script that keeps the records, filters them and draws the list. */
export const LIST = /* js */ `
const MAX_KEPT = 10000;
const MAX_KEPT_CHARACTERS = 20e6;
const MAX_ROWS = 500;
const ROW_HEIGHT = 22;
const DRAW_MS = 150;
const LULL_MS = 500;

const $ = (id) => document.getElementById(id);
const filter = { rank: 0, name: "", text: "", request: undefined };
let kept = []; // what a new filter looks through
let shown = []; // what passes the filter; the rows are the end of this
let waiting = []; // what came since the last draw, or since the pause
let skipped = 0; // what a long pause pushed out of waiting
let paused = false;
let lastFresh = 0;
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
  const record = parseRecord(json);
  record.size = json.length;
  waiting.push(record);
  timer ??= setTimeout(draw, DRAW_MS);
}

function draw() {
  clearTimeout(timer);
  timer = undefined;
  if (paused) skipped += trim(waiting);
  else {
    const fresh = waiting.filter(matches);
    if (skipped > 0) fresh.unshift({ skipped });
    kept = kept.concat(waiting);
    trim(kept);
    waiting = [];
    skipped = 0;
    show(fresh);
  }
  if ($("list").childElementCount < shown.length) timer = setTimeout(draw, DRAW_MS);
  const news = waiting.length ? " · " + (waiting.length + skipped).toLocaleString("en") + " new" : "";
  $("pause").textContent = paused ? "Resume" + news : "Pause";
  $("count").textContent = shown.length + " shown of " + kept.length.toLocaleString("en") + " kept";
  $("empty").textContent = shown.length ? "" : kept.length ? "No record matches." : "No records yet.";
}

// In a flood most rows would be gone before anyone saw them, so only a screenful is built. The
// rest are filled in at the first lull or pause.
function show(fresh) {
  const list = $("list");
  const focused = list.contains(document.activeElement);
  const screenful = Math.ceil(innerHeight / ROW_HEIGHT);
  shown = shown.concat(fresh).slice(-MAX_ROWS);
  if (fresh.length > screenful) list.replaceChildren();
  list.append(...fresh.slice(-screenful).map(row));
  while (list.childElementCount > MAX_ROWS) list.firstChild.remove();
  if (fresh.length > 0) lastFresh = Date.now();
  else if (Date.now() - lastFresh > LULL_MS) fillIn();
  if (focused && !list.contains(document.activeElement)) $("scroller").focus();
  $("scroller").scrollTop = $("scroller").scrollHeight;
}

function fillIn() {
  const { scrollTop, scrollHeight } = $("scroller");
  $("list").prepend(...shown.slice(0, shown.length - $("list").childElementCount).map(row));
  $("scroller").scrollTop = scrollTop + $("scroller").scrollHeight - scrollHeight;
}

function setFilter(changes) {
  Object.assign(filter, changes);
  // A narrow filter keeps records on show after they have left kept.
  const known = new Set(kept);
  const older = shown.filter((record) => !record.skipped && !known.has(record));
  shown = [];
  $("list").replaceChildren();
  show(older.concat(kept).filter(matches));
  setPaused(paused);
}

function setPaused(value) {
  paused = value;
  document.body.classList.toggle("paused", paused);
  if (paused) fillIn();
  draw();
}
`;
