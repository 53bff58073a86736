/** The part of the page's script that follows the stream, the mouse and the keyboard. */
export const CONTROLS = /* js */ `
const RETRY_MS = 3000;

function setStatus(state, text) {
  $("status").className = state;
  $("status").textContent = text;
}

// The stream is at the page's own address, so any mount path works, and so does its query.
function connect(lastId) {
  const url = new URL(location.origin + location.pathname + location.search);
  const narrowed = ["level", "name", "match", "since"].some((key) => url.searchParams.get(key));
  if (lastId) url.searchParams.set("lastEventId", lastId);
  const events = new EventSource(url);
  events.onopen = () => setStatus("open", narrowed ? "connected, filtered by the URL" : "connected");
  events.onmessage = (event) => {
    lastId = event.lastEventId;
    receive(event.data);
  };
  events.onerror = () => {
    // The browser reconnects by itself, unless the server answered with a refusal.
    const refused = events.readyState === EventSource.CLOSED;
    setStatus("", refused ? "refused, retrying" : "reconnecting");
    if (refused) setTimeout(connect, RETRY_MS, lastId);
  };
}

function readFilters() {
  setFilter({
    rank: LEVELS.indexOf($("level").value),
    name: $("name").value.trim().toLowerCase(),
    text: $("text").value.trim().toLowerCase(),
  });
}

/** Shows all of one request, whatever the other filters were, or else everything. */
function showRequest(request) {
  $("level").value = "trace";
  $("name").value = $("text").value = "";
  $("request").hidden = request === undefined;
  $("request").replaceChildren(element("span", "", "Request " + request), " ×");
  setFilter({ rank: 0, name: "", text: "", request });
  setPaused(false);
  $("scroller").focus();
}

function move(item, step) {
  setPaused(true);
  const lines = [...$("list").querySelectorAll("summary")];
  const index = lines.indexOf(item?.querySelector("summary"));
  lines[index < 0 ? lines.length - 1 : index + step]?.focus();
}

$("filters").oninput = readFilters;
$("pause").onclick = () => setPaused(!paused);
$("request").onclick = () => showRequest(undefined);

// Whatever shows that the operator is reading holds the list still.
$("list").onpointerdown = () => setPaused(true);
$("scroller").onscroll = ({ target }) => {
  if (!paused && target.scrollHeight - target.scrollTop - target.clientHeight > 40) setPaused(true);
};
$("scroller").addEventListener("wheel", ({ deltaY, currentTarget }) => {
  if (deltaY < 0 && currentTarget.scrollTop > 0) setPaused(true);
}, { passive: true });
onresize = () => paused || draw();

$("list").onclick = ({ target }) => {
  const item = target.closest("li");
  if (target.closest(".request")) return showRequest(item.record.request);
  const details = target.closest("summary")?.parentNode;
  if (!details) return;
  setPaused(true);
  if (details.childElementCount === 1) details.append(fullRecord(item.record));
  requestAnimationFrame(() => item.scrollIntoView({ block: "nearest" }));
};

onkeydown = (event) => {
  const { key, target } = event;
  const item = target.closest("li");
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (key === "Escape") showRequest(undefined);
  else if (key === "Enter" && target.matches("input")) $("scroller").focus();
  else if (target.matches("input, select")) return;
  else if (key === "/") $("text").focus();
  else if (key === "p") setPaused(!paused);
  else if (key === "ArrowUp" || key === "k") move(item, -1);
  else if (key === "ArrowDown" || key === "j") move(item, 1);
  else if (key === "r" && item?.record.request !== undefined) showRequest(item.record.request);
  else return;
  event.preventDefault();
};

setStatus("", "connecting");
readFilters();
connect();
`;
