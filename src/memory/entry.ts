export { Entry } from "../core/entry.ts";
