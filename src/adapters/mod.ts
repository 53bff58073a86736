export { captureConsole } from "./console.ts";
export {
  pinoAdapter,
  type PinoAdapterOptions,
  type PinoChildOptions,
  type PinoLogger,
} from "./pino.ts";
export { stdLogHandler } from "./std_log.ts";
export { captureUncaught } from "./uncaught.ts";
