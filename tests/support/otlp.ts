// An OTLP receiver that reads protobuf. `shipping_peers.test.ts` holds this schema to what
// OpenTelemetry's own serializer writes and reads.

import { Buffer } from "node:buffer";
import { once } from "node:events";
import { createServer } from "node:http";
import { gunzipSync } from "node:zlib";
import protobuf from "protobufjs";
import { HOST } from "./peers.ts";

const { root } = protobuf.parse(`syntax = "proto3";
  message Request { repeated ResourceLogs resourceLogs = 1; }
  message ResourceLogs { Resource resource = 1; repeated ScopeLogs scopeLogs = 2; }
  message Resource { repeated Pair attributes = 1; }
  message ScopeLogs { Scope scope = 1; repeated Record logRecords = 2; }
  message Scope { string name = 1; }
  message Record {
    fixed64 timeUnixNano = 1; int32 severityNumber = 2; string severityText = 3; Value body = 5;
    repeated Pair attributes = 6; fixed32 flags = 8; bytes traceId = 9; bytes spanId = 10;
    fixed64 observedTimeUnixNano = 11;
  }
  message Pair { optional string key = 1; Value value = 2; }
  message Value {
    oneof kind {
      string stringValue = 1; bool boolValue = 2; int64 intValue = 3; double doubleValue = 4;
      Values arrayValue = 5; Pairs kvlistValue = 6;
    }
  }
  message Values { repeated Value values = 1; }
  message Pairs { repeated Pair values = 1; }
  message Response { Partial partialSuccess = 1; }
  message Partial { int64 rejectedLogRecords = 1; string errorMessage = 2; }
  message Status { int32 code = 1; string message = 2; }`);

export const PROTOBUF = "application/x-protobuf";

/** The bytes of a `Response` or a `Status`. */
export function encode(name, data) {
  const type = root.lookupType(name);
  return Buffer.from(type.encode(type.fromObject(data)).finish());
}

/** An export request in protobuf, as its JSON encoding would have it. */
export function decodeRequest(bytes) {
  const type = root.lookupType("Request");
  const data = type.toObject(type.decode(bytes), { longs: String, bytes: String, arrays: true });
  const hex = (key, value) =>
    key === "traceId" || key === "spanId" ? Buffer.from(value, "base64").toString("hex") : value;
  return JSON.parse(JSON.stringify(data), hex);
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
    response.writeHead(status, { "content-type": own, connection: "close" }).end(body);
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
