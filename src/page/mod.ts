export { liveTail, type LiveTailOptions } from "./live_tail.ts";
