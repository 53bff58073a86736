// An OTLP receiver that reads protobuf with OpenTelemetry's own definitions.

import { Buffer } from "node:buffer";
import { once } from "node:events";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { gunzipSync } from "node:zlib";
import { join } from "@std/path";
import protobuf from "protobufjs";
import { ROOT } from "./harness.ts";
import { HOST } from "./peers.ts";

// Later releases of the package no longer carry the code that is generated from opentelemetry-proto.
const { ExportLogsServiceRequest, ExportLogsServiceResponse } = createRequire(import.meta.url)(
  join(
    ROOT,
    "tests/node_modules/otlp-definitions/build/src/generated/root.js",
  ),
).opentelemetry.proto.collector.logs.v1;

const ANSWERS = {
  Response: ExportLogsServiceResponse,
  // This one is `google.rpc.Status`, which is not among them.
  Status: protobuf.parse(
    `syntax = "proto3"; message Status { int32 code = 1; string message = 2; }`,
  )
    .root.lookupType("Status"),
};

export const PROTOBUF = "application/x-protobuf";

/** The bytes of a `Response` or a `Status`. */
export function encode(name, data) {
  const type = ANSWERS[name];
  return Buffer.from(type.encode(type.fromObject(data)).finish());
}

/** An export request in protobuf, as its JSON encoding would have it. */
export function decodeRequest(bytes) {
  const type = ExportLogsServiceRequest;
  const data = type.toObject(type.decode(bytes), {
    longs: String,
    bytes: String,
    arrays: true,
  });
  // JSON leaves out a scope's attributes when it has none, and no other empty list.
  for (const { scope } of data.resourceLogs.flatMap(({ scopeLogs }) => scopeLogs)) {
    if (scope.attributes.length === 0) delete scope.attributes;
  }
  return JSON.parse(JSON.stringify(data), (key, value) => {
    if (key === "droppedAttributesCount") return value || undefined;
    const isId = key === "traceId" || key === "spanId";
    return isId ? Buffer.from(value, "base64").toString("hex") : value;
  });
}

/**
 * `answer(type, index)` gives `{ status, type, body }`, or nothing for a plain 200. `requests` has
 * each one's `type`, `status` and decoded `data`, and `accepted()` the messages that it took.
 */
export async function otlpPeer(defer, answer = () => {}) {
  const requests = [];
  const server = createServer(async (incoming, response) => {
    const chunks = [];
    for await (const chunk of incoming) chunks.push(chunk);
    const raw = Buffer.concat(chunks);
    const bytes = incoming.headers["content-encoding"] === "gzip" ? gunzipSync(raw) : raw;
    const type = incoming.headers["content-type"];
    const data = type === PROTOBUF ? decodeRequest(bytes) : JSON.parse(String(bytes));
    const { status = 200, type: own = type, body } = answer(type, requests.length) ?? {};
    requests.push({ type, status, data });
    response.writeHead(status, { "content-type": own, connection: "close" })
      .end(body);
  });
  await once(server.listen(0, HOST), "listening");
  defer(() => new Promise((resolve) => server.close(resolve)));
  const records = () =>
    requests.filter(({ status }) => status === 200)
      .flatMap(({ data }) => data.resourceLogs[0].scopeLogs).flatMap((each) => each.logRecords);
  return {
    url: `http://${HOST}:${server.address().port}`,
    requests,
    records,
    accepted: () => records().map(({ body }) => body.stringValue),
  };
}
