export { logRequests, type LogRequestsOptions, requestScope } from "./log_requests.ts";
