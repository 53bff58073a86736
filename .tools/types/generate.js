// Writes npm/mod.d.ts, the package's types as one file. It is committed because Bun runs no build
// for a git install, and a user's `tsc` would check our sources by that user's own settings.

import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { install, ROOT } from "../install.js";

const HEAD = `// Generated from mod.ts by \`npm run types\`.
/// <reference lib="esnext.disposable" />
`;

install(".tools/types");
const { generateDtsBundle } = createRequire(import.meta.url)("dts-bundle-generator");
const [types] = generateDtsBundle(
  [{ filePath: join(ROOT, "mod.ts"), output: { noBanner: true, exportReferencedTypes: false } }],
  { preferredConfigPath: join(ROOT, ".tools/types/tsconfig.json") },
);
writeFileSync(join(ROOT, "npm/mod.d.ts"), `${HEAD}\n${types}`);
