// The live page. Its style and script are kept as text, not as functions to be stringified, so
// that no bundler or minifier can change them. Nothing that was logged is ever part of the markup.

import { CONTROLS } from "./controls.ts";
import { LIST } from "./list.ts";
import { ROWS } from "./rows.ts";
import { STYLE } from "./style.ts";

/** Allows the page's own style, script and stream, and makes the browser refuse `innerHTML`. */
export function pagePolicy(nonce: string): string {
  return `default-src 'none'; script-src 'nonce-${nonce}'; style-src 'nonce-${nonce}'; ` +
    "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; " +
    "frame-ancestors 'none'; require-trusted-types-for 'script'";
}

export function pageHtml(nonce: string): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Live log</title>
<link rel="icon" href="data:,">
<style nonce="${nonce}">${STYLE}</style>
<header>
  <h1>Live log</h1>
  <span id="status" role="status"></span>
  <div id="filters" role="search">
    <select id="level" aria-label="Least level">
      <option value="trace">All levels</option>
      <option value="debug">Debug and up</option>
      <option value="info">Info and up</option>
      <option value="warn">Warn and up</option>
      <option value="error">Error and up</option>
      <option value="fatal">Fatal</option>
    </select>
    <input id="name" type="search" placeholder="Logger" aria-label="Logger name" spellcheck="false">
    <input id="text" type="search" placeholder="Search" aria-label="Search" spellcheck="false">
    <button id="request" title="Show all requests" hidden></button>
  </div>
  <button id="pause">Pause</button>
</header>
<main id="scroller" tabindex="0" aria-label="Records">
  <ol id="list"></ol>
  <p id="empty"></p>
</main>
<footer>
  <span id="count"></span>
  <span id="keys">
    <kbd>↑</kbd> <kbd>↓</kbd> move <kbd>Enter</kbd> open <kbd>r</kbd> this request
    <kbd>/</kbd> search <kbd>p</kbd> pause <kbd>Esc</kbd> clear filters
  </span>
</footer>
<script type="module" nonce="${nonce}">${ROWS}${LIST}${CONTROLS}</script>
</html>
`;
}
