export {
  configFromEnv,
  type EnvConfigOptions,
  loadConfig,
  type LoadConfigOptions,
} from "./load.ts";
export { parseConfig } from "./parse.ts";
