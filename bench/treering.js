// Treering as each runtime's users get it: the source on Deno and Bun, the build on Node.

const ENTRY = globalThis.Deno || globalThis.Bun ? "mod.ts" : "dist/mod.js";

let folder = "..";

export const loadTreering = () => import(`${folder}/${ENTRY}`);

/**
 * Takes a name such as `Treering@57ff491`, and gives the part before the `@`. From then on
 * `loadTreering` gives that release, which `prepareReleases` must have put in place.
 */
export function chooseRelease(name) {
  const [contender, release] = name.split("@");
  if (release) folder = `./.out/${release}`;
  return contender;
}
