export { logFastifyRequests, type LogFastifyRequestsOptions } from "./log_fastify_requests.ts";
export { logHonoRequests } from "./log_hono_requests.ts";
export { logNodeRequests, type LogNodeRequestsOptions } from "./log_node_requests.ts";
export { logRequests, type LogRequestsOptions } from "./log_requests.ts";
export { logTasks, type LogTasksOptions } from "./log_tasks.ts";
export { requestScope } from "./request_scope.ts";
