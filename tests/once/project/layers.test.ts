// The rules of docs/architecture.md on who may import what. Type imports count too.

import { readdirSync, readFileSync } from "node:fs";
import { assert, assertEquals } from "@std/assert";
import { dirname, join, relative } from "@std/path";
import { ROOT, test } from "../../support/harness.ts";

const LAYERS = [
  ["runtime"],
  ["util"],
  ["capture"],
  ["memory"],
  ["contracts"],
  ["formats", "transforms"],
  ["files", "shipping", "sinks"],
  ["core"],
  ["streams", "units"],
  ["forward.ts", "create.ts"],
  ["services", "recorder", "page", "adapters", "config", "cli"],
];

const FILES = readdirSync(join(ROOT, "src"), { recursive: true })
  .filter((path) => path.endsWith(".ts"));

function layerOf(file) {
  const layer = LAYERS.findIndex((folders) => folders.includes(file.split("/")[0]));
  assert(layer >= 0, `${file} is in no layer`);
  return layer;
}

function importsOf(file) {
  const text = readFileSync(join(ROOT, "src", file), "utf8");
  return [...text.matchAll(/^(?:(?:import|export) [^;=]*? from|import) "([^"]+)";/gm)].map(
    ([, path]) => {
      assert(path.startsWith("."), `${file} imports the package ${path}`);
      return relative(join(ROOT, "src"), join(ROOT, "src", dirname(file), path));
    },
  );
}

/** Each import, as text, for which `test(from, to)` holds. */
function importsWhere(test) {
  return FILES.flatMap((file) =>
    importsOf(file).filter((path) => test(file, path)).map((path) => `${file} → ${path}`)
  );
}

test("no import points up a layer, so formats and destinations need only the contracts", () => {
  assertEquals(importsWhere((from, to) => layerOf(to) > layerOf(from)), []);
});

test("the core and the units know no format and no destination", () => {
  const isOutput = (path) => /^(formats|transforms|files|shipping|sinks|streams)\//.test(path);
  assertEquals(importsWhere((from, to) => /^(core|units)\//.test(from) && isOutput(to)), []);
});

test("no files import each other in a circle", () => {
  const sound = new Set();
  const visit = (file, trail) => {
    assert(!trail.includes(file), [...trail, file].join(" → "));
    if (sound.has(file)) return;
    for (const path of importsOf(file)) visit(path, [...trail, file]);
    sound.add(file);
  };
  for (const file of FILES) visit(file, []);
  assert(sound.size > 100);
});
