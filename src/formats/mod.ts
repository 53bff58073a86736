export { jsonFormat } from "./json.ts";
export { prettyFormat, type PrettyOptions } from "./pretty.ts";
export type { LayoutOptions } from "./layout.ts";
export { msgpackFormat, type MsgpackOptions } from "./msgpack.ts";
export type { TimeOptions } from "./time.ts";
export { fallbackSink } from "../sinks/fallback.ts";
