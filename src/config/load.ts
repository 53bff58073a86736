import type { LoggerOptions } from "../core/settings.ts";
import { env } from "../runtime/host.ts";
import { show, warnOnce } from "../util/options.ts";
import { isThenable } from "../util/promises.ts";
import { messageOf } from "../util/text.ts";
import { fromParsed, fromText, readText, unparsable } from "./file.ts";
import { parseJson } from "./json.ts";
import { levelSpec } from "./levels.ts";
import { readConfig, toOptions } from "./parse.ts";
import { ConfigCheck, type Data, isRemoteUrl } from "./shapes.ts";
import { applyVariables } from "./variables.ts";

/** The options of `loadConfig`. */
export interface LoadConfigOptions {
  /** Turns the file's text into data, as a YAML or TOML parser does. */
  parse?(text: string): unknown;
  /** What the names of the variables start with. Default `"LOG_"`. */
  prefix?: string;
}

/** The options of `configFromEnv`. `parse` is for the file that `LOG_CONFIG` names. */
export interface EnvConfigOptions extends LoadConfigOptions {
  /** The variables, such as a Worker's `env`. Default: those of the process that may be read. */
  env?: object;
}

function prefixOf(options: LoadConfigOptions, own: string[], check: ConfigCheck): string {
  check.keys("options", options, ["parse", "prefix", ...own]);
  check.optional("parse", options.parse, "function");
  return (check.optional("prefix", options.prefix, "string") ?? "LOG_").replace(/[^_]$/, "$&_");
}

/** The configuration in the file at `path`: a promise only if `parse` gives one. */
function readFile(
  path: string,
  { parse }: LoadConfigOptions,
  prefix: string,
  check: ConfigCheck,
): Data | PromiseLike<Data> {
  const text = readText(path, check);
  if (!parse) return fromText(text, path, prefix, check);
  let data: unknown;
  try {
    data = parse(text);
  } catch (error) {
    unparsable(error, check);
  }
  if (!isThenable(data)) return fromParsed(data, check);
  return data.then((late) => fromParsed(late, check), (error) => unparsable(error, check));
}

/**
 * Reads a JSON, `.properties` or `.env` file, or any other with `parse`, and gives options as
 * `parseConfig` does. It takes UTF-8 and UTF-16, and 1 MiB at most.
 *
 * ```ts
 * import { configure, loadConfig } from "@treering/log";
 *
 * await Deno.writeTextFile("log.json", `{ "level": "warn", "sinks": ["stderr"] }`);
 * configure(await loadConfig("log.json"));
 * ```
 */
export async function loadConfig(
  path: string | URL,
  options: LoadConfigOptions = {},
): Promise<LoggerOptions> {
  const name = path instanceof URL ? path.href : path;
  const check = new ConfigCheck(`load ${showPath(name)}`);
  if (typeof name !== "string") check.fail("path", "a file's path or a file: URL", name);
  return toOptions(await readFile(name, options, prefixOf(options, [], check), check), check);
}

/** `path` for an error message. A remote URL may hold credentials, so only its scheme is shown. */
function showPath(path: string): string {
  return show(isRemoteUrl(path) ? path.replace(/\/\/[^]*/, "//…") : path);
}

/** A bad `LOG_LEVEL` only warns, as it does for `createLogger`. */
function levelOrInfo(value: unknown, name: string, check: ConfigCheck): string {
  try {
    return levelSpec(value, name, check);
  } catch (error) {
    warnOnce(`${messageOf(error)}. Using "info".`);
    return "info";
  }
}

/**
 * Gives options from `LOG_LEVEL`, `LOG_FORMAT`, `LOG_OUTPUT` and the other variables, on top of the
 * file that `LOG_CONFIG` names. On Deno a variable that may not be read counts as unset.
 *
 * ```ts
 * import { configFromEnv, createLogger } from "@treering/log";
 *
 * const log = createLogger({ name: "shop", ...configFromEnv() });
 * log.info("ready");
 * ```
 */
export function configFromEnv(options: EnvConfigOptions = {}): LoggerOptions {
  let check = new ConfigCheck("use the environment");
  const prefix = prefixOf(options, ["env"], check);
  const given = check.optional("env", options.env, "object") as Data | undefined;
  const lookUp = (name: string): unknown => {
    const raw = given ? given[name] : env(name);
    // `docker --env-file` and Windows' `set` leave the quotes on.
    const value = typeof raw === "string" ? raw.trim().replace(/^(["'])([^]*)\1$/, "$2") : raw;
    return name === `${prefix}LEVEL` && value ? levelOrInfo(raw, name, check) : value;
  };
  const source = lookUp(`${prefix}CONFIG`) || {};
  const isPath = typeof source === "string" && !/^\s*\{/.test(source);
  const inner = new ConfigCheck(`load ${isPath ? `${showPath(source)} from ` : ""}${prefix}CONFIG`);
  const base = isPath
    ? readFile(source, options, prefix, inner)
    : readConfig(typeof source === "string" ? parseJson(source, inner) : source, inner);
  if (isThenable(base)) {
    base.then(undefined, () => {});
    return check.refuse("parse must give its result at once; loadConfig can wait for a promise");
  }
  const config = applyVariables(base, prefix, lookUp, check);
  if (isPath) check = new ConfigCheck(`use the environment with ${showPath(source)}`);
  return toOptions(config, check);
}
