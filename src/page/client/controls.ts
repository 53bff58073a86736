/** The part of the page's script that follows the mouse and the keyboard, and starts the page. */
export const CONTROLS = /* js */ `
const TOAST_MS = 2000;
let toastTimer;

// Browsers give no clipboard object to a page on plain HTTP, as at a private address.
function copyByCommand(text) {
  document.oncopy = (event) => {
    event.clipboardData.setData("text/plain", text);
    event.preventDefault();
  };
  const copied = document.execCommand("copy");
  document.oncopy = null;
  return copied;
}

async function copy(value, what) {
  // JSON leaves some control characters as they are, and this may be pasted into a terminal.
  const text = JSON.stringify(value, null, 2).replace(CONTROL, escaped);
  let copied = true;
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    copied = copyByCommand(text);
  }
  $("toast").textContent = copied ? "Copied " + what + " as JSON" : "The browser refused to copy";
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => $("toast").textContent = "", TOAST_MS);
}

const copyRecord = (record) => copy(record.line, "the record");

function copyRequest(request) {
  const records = opened?.records ?? (request && liveRecordsOf(request));
  if (records) copy(records.map((record) => record.line), plural(records.length, "record"));
}

const isChosen = () => document.body.classList.contains("chosen");

/** Goes somewhere, and puts the keyboard where the reader will look next. */
function visit(changes) {
  const current = $("items").querySelector("[aria-current=true]");
  go(changes);
  if (address.view === "live") $("scroller").focus();
  else if (isChosen()) $("timeline").focus();
  else (current?.isConnected ? current : $("overview")).focus();
}

function showLive(request) {
  visit(liveRequest(request));
  setPaused(false);
}

function goBack() {
  if (address.view === "live") showLive("");
  else visit(isChosen() ? wholeView(address.view) : { ...DEFAULTS, view: address.view });
}

function move(target, step) {
  const live = address.view === "live";
  if (live) setPaused(true);
  const inTimeline = isChosen() && !$("overview").contains(target);
  const list = $(live ? "list" : inTimeline ? "steps" : "items");
  const stops = [...list.querySelectorAll("summary, a")];
  const index = stops.findIndex((stop) => stop.closest("li").contains(target));
  // The live list is read from its end.
  const first = live || step < 0 ? stops.length - 1 : 0;
  stops[index < 0 ? first : index + step]?.focus();
}

$("filters").oninput = ({ target }) => amend({ [target.id]: target.value });
$("pause").onclick = () => setPaused(!paused);
$("request").onclick = $("close").onclick = goBack;
$("copy-live").onclick = $("copy-timeline").onclick = () => copyRequest(address.request);

// Whatever shows that the operator is reading holds the list still.
$("list").onpointerdown = () => setPaused(true);
$("scroller").onscroll = ({ target }) => {
  if (!paused && target.scrollHeight - target.scrollTop - target.clientHeight > 40) setPaused(true);
};
$("scroller").addEventListener("wheel", ({ deltaY, currentTarget }) => {
  if (deltaY < 0 && currentTarget.scrollTop > 0) setPaused(true);
}, { passive: true });
onresize = () => {
  if (!paused) draw();
};

$("list").onclick = $("steps").onclick = ({ target }) => {
  const item = target.closest("li");
  if (target.closest(".request")) showLive(item.record.request);
  else if (target.closest(".copy")) copyRecord(item.record);
  else if (target.closest("summary")) {
    if (address.view === "live") setPaused(true);
    fillRow(item);
    requestAnimationFrame(() => item.scrollIntoView({ block: "nearest" }));
  }
};

$("items").onclick = (event) => {
  const item = event.target.closest("a")?.item;
  if (!item || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  visit({ id: item.id, request: item.request });
};

onkeydown = (event) => {
  const { key, target } = event;
  const live = address.view === "live";
  const record = target.closest("li")?.record;
  const request = record?.request || target.item?.request || address.request;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (key === "Escape") goBack();
  else if (key === "Enter" && target.matches("input")) $(live ? "scroller" : "overview").focus();
  else if (target.matches("input, select")) return;
  else if (VIEWS[key - 1]) visit(wholeView(VIEWS[key - 1]));
  else if (key === "/") $("match").focus();
  else if (key === "p" && live) setPaused(!paused);
  else if (key === "ArrowUp" || key === "k") move(target, -1);
  else if (key === "ArrowDown" || key === "j") move(target, 1);
  else if (key === "r" && request) showLive(request);
  else if (key === "c" && record) copyRecord(record);
  else if (key === "C") copyRequest(live && request);
  else return;
  event.preventDefault();
};

onhashchange = readAddress;
document.onvisibilitychange = pollIfVisible;
setStatus("", "connecting");
readAddress();
connect();
countWork();
`;
