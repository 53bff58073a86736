export { liveTail, type LiveTailOptions } from "./live_tail.ts";
export { logRequests, type LogRequestsOptions, requestScope } from "./log_requests.ts";
