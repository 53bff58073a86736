// Looking at the folders that file tests write to.

import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import process from "node:process";
import { gunzipSync } from "node:zlib";
import { assertEquals } from "@std/assert";
import { join } from "@std/path";

/** The reason to skip a test that needs /proc, /dev/full or util-linux. */
export const LINUX_ONLY = process.platform === "linux" ? undefined : "it needs Linux";

/** The text of a file, unpacked if it is compressed. */
export function read(path) {
  const bytes = readFileSync(path);
  return String(path.endsWith(".gz") ? gunzipSync(bytes) : bytes);
}

/** The names in `dir` that `ls` shows, sorted. */
export function visible(dir) {
  return readdirSync(dir).filter((name) => !name.startsWith(".")).sort();
}

/** The text of each visible file in `dir`, by name. */
export function contents(dir) {
  return Object.fromEntries(visible(dir).map((name) => [name, read(join(dir, name))]));
}

/** The text of each visible file in `dir`, in the order of their names. */
export function texts(dir) {
  return Object.values(contents(dir));
}

export function range(count) {
  return Array.from({ length: count }, (_, index) => index);
}

/** Asserts that `numbers` are 0, 1, 2 and so on, `total` of them. */
export function assertCounts(numbers, total) {
  assertEquals([numbers.length, numbers.findIndex((n, index) => n !== index)], [total, -1]);
}

/** The files under `dir` that a process has open. */
export function openFiles(dir, pid = "self") {
  return readdirSync(`/proc/${pid}/fd`).flatMap((fd) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${fd}`);
    } catch {
      return []; // closed since the listing
    }
  }).filter((path) => path.startsWith(`${dir}/`));
}

/** A clock that stands still until `set` moves it. */
export function manualClock(iso) {
  let time = Date.parse(iso);
  return Object.assign(() => time, { set: (next) => void (time = Date.parse(next)) });
}

/** `command`, bound by file permissions even if the tests run as root. */
export function unprivileged(command) {
  const drop = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"];
  return process.getuid() === 0 ? [...drop, ...command] : command;
}
