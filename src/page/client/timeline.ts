/** The part of the page's script that shows one request or task as a timeline. */
export const TIMELINE = /* js */ `
// A gap is long if it lasts LONG_MS, or if it is LONG_SHARE of the whole and at least BLINK_MS.
const LONG_MS = 1000;
const LONG_SHARE = 0.15;
const BLINK_MS = 20;

let opened; // the item on show
let cameFromList = false;

function resetTimeline(visible) {
  cameFromList = Boolean(listing?.items.some(({ id }) => id === address.id));
  opened = undefined;
  document.body.classList.toggle("chosen", visible);
  $("steps").replaceChildren();
  for (const id of ["subject", "facts", "note"]) $(id).textContent = "";
  $("copy-timeline").hidden = true;
  $("in-live").hidden = !address.request;
  $("in-live").href = linkTo(liveRequest(address.request));
}

/** The records and the long gaps between them, each with its offsets from the start. */
function stepsOf({ records, start, omitted }, total, open) {
  const isLong = (ms) => ms >= LONG_MS || (ms >= BLINK_MS && ms >= total * LONG_SHARE);
  const steps = [];
  if (omitted) steps.push({ key: "omitted", text: plural(omitted, "earlier record") + " left out" });
  const offsetOf = ({ time }) => Math.max(0, Date.parse(time) - Date.parse(start));
  let from = omitted && records.length ? offsetOf(records[0]) : 0;
  for (const record of records) {
    const to = offsetOf(record);
    if (isLong(to - from)) {
      const text = duration(to - from) + " with nothing logged";
      steps.push({ key: "before " + record.seq, text, from, to });
      from = to;
    }
    steps.push({ key: record.seq, record, from: Math.min(from, to), to });
    from = to;
  }
  if (open) {
    const text = duration(Math.max(0, total - from)) + " with nothing logged so far";
    steps.push({ key: "open", text, from, to: total });
  }
  return steps;
}

function stepRow({ record, to }) {
  const bar = element("span", "bar");
  if (record) return recordRow(record, element("span", "offset", "+" + duration(to)), bar);
  return element("li", "wait", to === undefined ? "" : bar, element("span", "text"));
}

function drawSteps(item, total, open) {
  const share = (ms) => 100 * Math.min(1, ms / (total || 1)) + "%";
  syncRows($("steps"), stepsOf(item, total, open), (step) => step.key, stepRow, (row, step) => {
    if (step.record) {
      row.record.disposition = step.record.disposition;
      showDisposition(row);
    } else setText(row.querySelector(".text"), step.text);
    if (step.to === undefined) return;
    row.style.setProperty("--from", share(step.from));
    row.style.setProperty("--to", share(step.to));
  });
}

function showMissing() {
  if (address.view === "failures") return setText($("note"), "No such failure is kept.");
  if (!opened) return setText($("note"), "This is no longer in flight.");
  opened.ended = true;
  setText($("note"), "This has ended. These are its records as last seen.");
  drawSteps(opened, opened.total, false);
}

function showTimeline(item, now) {
  if (!item) return showMissing();
  const { id, request, work, records, start } = item;
  const open = address.view === "inflight";
  const last = records.at(-1);
  const total = Math.max(0, (open ? now : Date.parse(last.time)) - Date.parse(start));
  const replaced = address.id && id !== address.id && !cameFromList;
  if (id !== address.id) {
    address = { ...address, id, request };
    history.replaceState(null, "", linkTo({}));
  }
  opened = { ...item, total };

  const name = workName(work ?? last.fields) || last.msg;
  const length = (open ? "open for " : work ? "failed after " : "spans ") + duration(total);
  const began = new Date(start).toLocaleDateString("sv") + " " + clockTime(start);
  setText($("subject"), name.slice(0, PREVIEW_LENGTH));
  setText($("facts"), [length, "began " + began, request].filter(Boolean).join(" · "));
  setText($("note"), replaced ? "The linked failure is gone. This is the newest of its kind." : "");
  $("copy-timeline").hidden = false;
  $("in-live").hidden = !request;
  $("in-live").href = linkTo(liveRequest(request));
  drawSteps(item, total, open);
  if (open) return;
  fillRow($("steps").lastChild).open = true;
  $("steps").lastChild.querySelector("summary").scrollIntoView({ block: "nearest" });
}
`;
