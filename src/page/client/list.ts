/** The part of the page's script that keeps the live records, filters them and lists them. */
export const LIST = /* js */ `
const MAX_KEPT = 10000;
const MAX_KEPT_CHARACTERS = 20e6;
const MAX_ROWS = 500;
const ROW_HEIGHT = 22;
const DRAW_MS = 150;
const LULL_MS = 500;

let filter = { rank: 0, name: "", text: "", request: "" };
let kept = []; // what a new filter looks through
let shown = []; // what passes the filter; the rows are the end of this
let waiting = []; // what came since the last draw, or since the pause
let skipped = 0; // what a long pause pushed out of waiting
const replayed = new Set(); // the ids of kept records that were written since the last draw
let paused = false;
let lastFresh = 0;
let timer;

function matches(record) {
  return LEVELS.indexOf(record.level) >= filter.rank &&
    (!filter.request || belongsTo(record, filter.request)) &&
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

function receive(json, id, disposition) {
  const record = { ...parseRecord(JSON.parse(json), disposition), id, size: json.length };
  waiting.push(record);
  timer ??= setTimeout(draw, DRAW_MS);
  return record;
}

function markReplayed(ids) {
  for (const id of ids) replayed.add(id);
  timer ??= setTimeout(draw, DRAW_MS);
}

function showReplayed() {
  for (const record of [...shown, ...kept, ...waiting]) {
    if (replayed.has(record.id)) record.disposition = "written";
  }
  for (const item of $("list").children) {
    if (replayed.has(item.record?.id)) showDisposition(item);
  }
  replayed.clear();
}

function row(record) {
  if (record.skipped) return element("li", "gap", record.skipped + " records skipped while paused");
  const item = recordRow(record, element("span", "time faint", clockTime(record.time)));
  if (record.request) {
    const button = element("button", "request", record.request.slice(0, 8));
    button.title = "Show only request " + record.request;
    button.tabIndex = -1;
    item.append(button);
  }
  return item;
}

/** All that the page has of one request, whatever the other filters are. */
function liveRecordsOf(request) {
  const records = [...new Set([...shown, ...kept])]
    .filter((record) => !record.skipped && belongsTo(record, request));
  return records.sort((a, b) => Date.parse(a.time) - Date.parse(b.time) || a.seq - b.seq);
}

function draw() {
  clearTimeout(timer);
  timer = undefined;
  if (replayed.size > 0) showReplayed();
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

function setFilter(next) {
  if (Object.keys(next).every((key) => next[key] === filter[key])) return draw();
  filter = next;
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
