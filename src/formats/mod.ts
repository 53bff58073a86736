export { jsonFormat } from "./json.ts";
export { prettyFormat, type PrettyOptions } from "./pretty.ts";
