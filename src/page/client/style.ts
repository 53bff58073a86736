/** The page's style sheet. Light or dark follows the system. */
export const STYLE = /* css */ `
:root {
  color-scheme: light dark;
  --paper: #fff; --panel: #f5f4f0; --rule: #dedcd4; --ink: #1f2320; --faint: #646a65;
  --accent: #1c6e43; --info: #1560b0; --warn: #8a5700; --error: #b92525;
  --mono: 12.5px/22px ui-monospace, "SF Mono", Menlo, Consolas, "DejaVu Sans Mono", monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --paper: #141715; --panel: #1d211e; --rule: #343a35; --ink: #e3e6e1; --faint: #969e97;
    --accent: #6ccf97; --info: #7db8f5; --warn: #e8b755; --error: #ff8c85;
  }
}

* { box-sizing: border-box; margin: 0; }
body {
  display: flex; flex-direction: column; height: 100dvh;
  background: var(--paper); color: var(--ink); font: 14px system-ui, sans-serif;
}
:focus-visible { outline: 2px solid var(--accent); outline-offset: -2px; }
.faint { color: var(--faint); }

header, footer { display: flex; align-items: center; gap: 8px 12px; background: var(--panel); }
header { padding: 10px 14px; border-bottom: 1px solid var(--rule); }
h1 { font-size: 15px; white-space: nowrap; }
#status { min-width: 7.5em; color: var(--faint); font-size: 13px; }
#status::before { content: "● "; color: var(--warn); }
#status.open::before { color: var(--accent); }
#filters { display: flex; flex: 1; gap: 8px; min-width: 0; }
header :is(input, select, button) {
  height: 32px; padding: 0 10px; border: 1px solid var(--rule); border-radius: 6px;
  background: var(--paper); color: inherit; font: inherit; white-space: pre;
}
button, summary { cursor: pointer; }
#name { width: 10em; min-width: 0; }
#text { flex: 1; width: 5em; }
#request:not([hidden]) {
  display: flex; align-items: center; max-width: 15em;
  border-color: var(--accent); color: var(--accent);
}
#pause { min-width: 6em; font-variant-numeric: tabular-nums; }
.paused #pause { border-color: var(--accent); background: var(--accent); color: var(--paper); }
footer {
  justify-content: space-between; padding: 6px 14px; border-top: 1px solid var(--rule);
  color: var(--faint); font-size: 12px;
}
kbd { padding: 0 4px; border: 1px solid var(--rule); border-radius: 4px; font: inherit; }
kbd:nth-child(n + 3) { margin-left: 10px; }

main { flex: 1; overflow-y: scroll; overflow-anchor: none; }
#empty:not(:empty) { padding: 64px 14px; color: var(--faint); text-align: center; }
ol { padding: 4px 0; font: var(--mono); list-style: none; }
li { position: relative; contain: content; --level: var(--faint); }
li.info { --level: var(--info); }
li.warn { --level: var(--warn); }
li.error, li.fatal { --level: var(--error); }
li:is(.warn, .error, .fatal) { background: color-mix(in srgb, var(--level) 9%, transparent); }
li.gap { color: var(--warn); text-align: center; }
summary {
  display: grid; grid-template-columns: 12ch 5ch 14ch minmax(0, 1fr); gap: 0 1.5ch;
  padding: 0 calc(11ch + 14px) 0 14px; list-style: none;
}
summary::-webkit-details-marker { display: none; }
summary:hover, [open] > summary { background: color-mix(in srgb, var(--ink) 7%, transparent); }
summary > *, #request span { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.level { color: var(--level); font-weight: 600; text-transform: uppercase; }
.message { margin-right: 2ch; }
.request {
  position: absolute; top: 0; right: 14px; padding: 0 1ch; border: 0; border-radius: 4px;
  background: none; color: var(--accent); font: inherit;
}
.request:hover { background: var(--accent); color: var(--paper); }

.record {
  display: grid; gap: 6px; padding: 8px 14px 8px 25px; border-left: 3px solid var(--level);
  background: var(--panel); line-height: 19px; white-space: pre-wrap; overflow-wrap: anywhere;
}
dl { display: grid; grid-template-columns: fit-content(30%) minmax(0, 1fr); gap: 0 2ch; }
dt { color: var(--faint); }
.stack { font: inherit; white-space: inherit; }
.stack::first-line { color: var(--error); }

@media (max-width: 760px) {
  header, #filters { flex-wrap: wrap; }
  #status { flex: 1; }
  #filters { flex-basis: 100%; order: 1; }
  #name { flex: 1; width: 5em; }
  #keys { display: none; }
  summary { grid-template-columns: 12ch 5ch minmax(0, 1fr); padding: 3px 14px; line-height: 19px; }
  li + li { border-top: 1px solid var(--rule); }
  .name { margin-right: 10ch; }
  .line { grid-column: 1 / -1; }
  .request { top: 2px; right: 7px; }
  .record { padding-left: 11px; }
}
`;
