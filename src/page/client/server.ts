/** The part of the page's script that talks to the server. */
export const SERVER = /* js */ `
const RETRY_MS = 3000;
const FETCH_TIMEOUT_MS = 10000;

function setStatus(state, text) {
  $("status").className = state;
  $("status").textContent = text;
}

// Everything is at the page's own address, so any mount path works, and so does its query.
function ownUrl(parameters) {
  const url = new URL(location.origin + location.pathname + location.search);
  for (const [key, value] of Object.entries(parameters)) url.searchParams.set(key, value);
  return url;
}

function connect(lastId) {
  const url = ownUrl(lastId ? { view: "page", lastEventId: lastId } : { view: "page" });
  const narrowed = ["level", "name", "match", "since"].some((key) => url.searchParams.get(key));
  const events = new EventSource(url);
  const onRecord = (disposition) => (event) => {
    lastId = event.lastEventId;
    const { level } = receive(event.data, lastId, disposition);
    if (level === "error" || level === "fatal") recountFailures();
  };
  events.onopen = () => {
    setStatus("open", narrowed ? "connected, filtered by the URL" : "connected");
    recountFailures();
  };
  events.onmessage = onRecord(undefined);
  for (const type of Object.keys(DISPOSITIONS)) events.addEventListener(type, onRecord(type));
  events.addEventListener("replayed", (event) => markReplayed(JSON.parse(event.data)));
  events.onerror = () => {
    // The browser reconnects by itself, unless the server answered with a refusal.
    const refused = events.readyState === EventSource.CLOSED;
    setStatus("", refused ? "refused, retrying" : "reconnecting");
    if (refused) setTimeout(connect, RETRY_MS, lastId);
  };
}

/** The items of the view "failures" or "inflight". An empty parameter overrides the URL's own. */
async function fetchView(view, parameters) {
  const url = ownUrl({ view, item: "", history: "", limit: "", ...parameters });
  const response = await fetch(url, { signal: AbortSignal.timeout(FETCH_TIMEOUT_MS) });
  if (!response.ok) throw new Error("the server answered " + response.status);
  const { failures, inFlight, time, total, dropped } = await response.json();
  const items = (failures ?? inFlight).map((item) => {
    const dispositionOf = ({ seq }) => item.unwritten.includes(seq) ? "kept" : "written";
    const records = item.records.map((line) => parseRecord(line, dispositionOf(line)));
    const request = requestOf(item.work ?? {}) ?? records.at(-1)?.request ?? "";
    // A failure stays the same row while its newest occurrence changes.
    return { ...item, records, request, key: failures ? item.kind : item.id };
  });
  return { items, total, dropped, now: Date.parse(time) };
}
`;
