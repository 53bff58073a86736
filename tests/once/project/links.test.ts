// JSR resolves a relative link against the published files, unless the package is linked to GitHub.

import { readFileSync } from "node:fs";
import { assert, assertEquals } from "@std/assert";
import { dirname, fromFileUrl, join } from "@std/path";
import { ROOT, test } from "../../support/harness.ts";
import { BIN, run } from "../../support/processes.ts";

async function publishedFiles() {
  const command = [BIN.deno, "publish", "--dry-run", "--allow-dirty", "--no-check"];
  const { code, stdout, stderr } = await run(command);
  assertEquals(code, 0, stderr);
  return [...(stdout + stderr).matchAll(/^ +(file:\S+) \(/gm)].map(([, url]) => fromFileUrl(url));
}

function prose(page) {
  return readFileSync(page, "utf8").replace(/^( *)```[^]*?^\1```/gm, "");
}

function linksOf(page) {
  const text = prose(page).replace(/`[^`]*`/g, "");
  return [...text.matchAll(/\]\(([^)\s]+)|^\[[^\]]+\]: +(\S+)|\b(?:src|href)="([^"]+)"/gm)].map((
    match,
  ) => match[1] ?? match[2] ?? match[3])
    .filter((link) => !/^[a-z]+:/.test(link));
}

function anchorsOf(page) {
  return [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading.toLowerCase().replace(/[^\p{L}\d _-]/gu, "").replaceAll(" ", "-")
  );
}

test("each relative link in the README and docs leads to a published file or heading", async () => {
  const published = await publishedFiles();
  const pages = published.filter((path) => path.endsWith(".md"));
  assert(pages.includes(join(ROOT, "README.md")) && linksOf(join(ROOT, "README.md")).length > 0);
  const broken = pages.flatMap((page) =>
    linksOf(page).filter((link) => {
      const [path, anchor] = link.split("#");
      const target = path ? join(dirname(page), path).replace(/\/$/, "") : page;
      const exists = published.some((file) => file === target || file.startsWith(`${target}/`));
      return !exists || (anchor !== undefined && !anchorsOf(target).includes(anchor));
    }).map((link) => `${page.slice(ROOT.length + 1)}: ${link}`)
  );
  assertEquals(broken, []);
});
