/** The part of the page's script that lists the failures, or the work in flight. */
export const OVERVIEW = /* js */ `
const POLL_MS = 2000;
const MAX_ITEMS = 200;

let listing; // the server's last answer for the view on show
let pollTimer;
let pollNumber = 0; // an answer to any earlier poll is out of date
let recountTimer;

const plural = (count, noun) => count.toLocaleString("en") + " " + noun + (count === 1 ? "" : "s");

function duration(ms) {
  if (ms < 1000) return Math.round(ms) + " ms";
  if (ms < 60e3) return (ms / 1000).toFixed(ms < 10e3 ? 2 : 1) + " s";
  const minutes = Math.floor(ms / 60e3);
  if (minutes < 60) return minutes + " min " + Math.floor(ms / 1000) % 60 + " s";
  const hours = Math.floor(minutes / 60);
  if (hours < 24) return hours + " h " + minutes % 60 + " min";
  return Math.floor(hours / 24) + " d " + hours % 24 + " h";
}

function ago(ms) {
  if (ms < 1000) return "just now";
  return (ms < 60e3 ? Math.floor(ms / 1000) + " s" : duration(ms).split(" ", 2).join(" ")) + " ago";
}

/** Such as "GET /cart", or a task's name. */
function workName({ task, method, route, path }) {
  if (task !== undefined) return toText(task);
  return [method, route ?? path].filter((part) => part !== undefined).map(toText).join(" ");
}

function failureCells({ records, work, count, lastTime }) {
  const { msg, logger, fields } = records.at(-1);
  const error = Object.values(fields).find(isError);
  const title = error ? headline(error) : msg;
  const where = [workName({ ...fields, ...work }), title.includes(msg) ? "" : msg, logger];
  const when = clockTime(lastTime).slice(0, 8) + " · " + ago(listing.now - Date.parse(lastTime));
  return [title, count.toLocaleString("en") + "×", where.filter(Boolean).join(" · "), when];
}

/** The warning that work is stuck is the logger's own, and nothing that the work did. */
const saysStuck = ({ level, msg }, kind) => level === "warn" && msg === kind + " stuck";
const lastStep = ({ records, kind }) => records.findLast((record) => !saysStuck(record, kind));

function workCells(item) {
  const { records, work, omitted, ageMs, request } = item;
  const last = lastStep(item);
  const count = plural(omitted + records.length, "record");
  const progress = last ? count + ", last: " + last.msg : "No records yet";
  const stuck = records.length > 0 && records.at(-1) !== last ? "Stuck · " : "";
  return [workName(work), duration(ageMs), stuck + progress, request.slice(0, 8)];
}

function itemRow() {
  const cells = ["title", "figure", "where faint", "when faint"].map((name) => element("bdi", name));
  const link = element("a", "item", ...cells);
  link.tabIndex = -1;
  return element("li", "", link);
}

function updateItemRow({ firstChild: link }, item) {
  const cells = address.view === "failures" ? failureCells(item) : workCells(item);
  cells.forEach((text, index) => setText(link.children[index], text.slice(0, PREVIEW_LENGTH)));
  link.item = item;
  link.href = linkTo({ id: item.id, request: item.request });
  link.setAttribute("aria-current", String(item.key === opened?.key));
}

function itemMatches(item) {
  const { work = {} } = item;
  const last = lastStep(item);
  const named = address.view === "inflight" || contains(last.logger, filter.name);
  return named && contains([work, last?.msg ?? "", last?.fields ?? {}], filter.text);
}

/** Rows under the pointer keep their order, or a click would land on another. */
function steadied(items) {
  if (!matchMedia("(hover: hover)").matches || !$("items").matches(":hover")) return items;
  const places = new Map([...$("items").children].map((row, index) => [row.key, index]));
  const placeOf = ({ key }) => places.get(key) ?? places.size;
  return items.sort((a, b) => placeOf(a) - placeOf(b));
}

function drawItems() {
  const items = steadied(listing?.items.filter(itemMatches) ?? []);
  syncRows($("items"), items, (item) => item.key, itemRow, updateItemRow);
  $("no-items").textContent = $("totals").textContent = "";
  if (!listing) return;
  const failures = address.view === "failures";
  const none = failures ? "No failures." : "Nothing is in flight.";
  $("no-items").textContent = items.length ? "" : listing.total ? "Nothing matches." : none;
  const total = failures ? plural(listing.total, "kind") : listing.total.toLocaleString("en") + " open";
  const lost = plural(listing.dropped ?? 0, failures ? "older error" : "other");
  const dropped = listing.dropped ? " · " + lost + " dropped" : "";
  $("totals").textContent = items.length + " shown of " + total + dropped;
}

function showCount(view, total) {
  $(view + "-count").textContent = total || "";
}

async function recount(view) {
  const answer = await fetchView(view, { limit: 0 }).catch(() => undefined);
  if (answer) showCount(view, answer.total);
}

/** No record says that work has begun, so the number on its tab is polled for. */
async function countWork() {
  if (!document.hidden && address.view !== "inflight") await recount("inflight");
  setTimeout(countWork, POLL_MS);
}

/** Keeps the number on the tab right while another view is on show. */
function recountFailures() {
  recountTimer ??= setTimeout(async () => {
    await recount("failures");
    recountTimer = undefined;
  }, POLL_MS / 2);
}

async function poll() {
  clearTimeout(pollTimer);
  const number = ++pollNumber;
  const { view, request } = address;
  if (view === "live") return;
  try {
    // The last record of open work may only say that it is stuck.
    const history = view === "inflight" ? 2 : 1;
    const answer = await fetchView(view, { history, limit: MAX_ITEMS });
    // A link that someone wrote by hand may name only the request.
    const id = address.id || (request && answer.items.find((item) => item.request === request)?.id);
    // A failure's records are final, and those of open work are not.
    const wanted = id && (!opened || (view === "inflight" && !opened.ended));
    const chosen = wanted ? await fetchView(view, { item: id }) : undefined;
    if (number !== pollNumber) return;
    listing = answer;
    showCount(view, answer.total);
    if (chosen) showTimeline(chosen.items[0], chosen.now);
    else if (request && !id) showTimeline(undefined);
    drawItems();
    $("trouble").textContent = "";
  } catch (error) {
    if (number !== pollNumber) return;
    $("trouble").textContent = "Cannot refresh: " + error.message + ". Retrying.";
  }
  pollTimer = setTimeout(pollIfVisible, POLL_MS);
}

function pollIfVisible() {
  if (!document.hidden) poll();
}

function showOverview(before) {
  const { view, id, request } = address;
  const moved = view !== before.view || id !== before.id || request !== before.request;
  if (view !== before.view) listing = undefined;
  if (moved) resetTimeline(view !== "live" && Boolean(id || request));
  drawItems();
  if (moved) poll();
}
`;
