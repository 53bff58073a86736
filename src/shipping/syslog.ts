import type { LogRecord } from "../core/record.ts";
import type { Sink } from "../core/sink.ts";
import { isoTime } from "../formats/iso_time.ts";
import { hostName, processId } from "../runtime/identity.ts";
import { type ByteSize, Check } from "../util/options.ts";
import { escapeControls } from "../util/text.ts";
import { type Field, fit, flatFields, SEVERITIES } from "./flat.ts";
import { concat, type Payload } from "./payload.ts";
import { queuedSink } from "./queued_sink.ts";
import * as socket from "./socket.ts";
import { readSettings } from "./transport.ts";

/** The options of `syslogSink`. */
export interface SyslogSinkOptions extends socket.SocketOptions {
  /** Such as `"daemon"` or `"local0"`. Default `"user"`. */
  facility?: string;
  /** Default: the first part of the logger's name. */
  appName?: string;
  /** Default: the machine's. */
  hostname?: string;
  /** The id of the structured data that holds the fields. Default `"fields@32473"`. */
  sdId?: string;
  /** A longer message is cut, with a mark. Default 2,048 over UDP, and else 8,000. */
  maxBytes?: ByteSize;
  /** Makes the free text at the end. Default: the record's message. */
  format?(record: LogRecord): string;
}

/** By number. */
const FACILITIES = "kern user mail daemon auth syslog lpr news uucp cron authpriv ftp ntp audit " +
  "alert clock local0 local1 local2 local3 local4 local5 local6 local7";

/** Room for the longest header and the marks of a cut, and the most that a datagram holds. */
const MIN_BYTES = 480;
const MAX_DATAGRAM = 65_507;

function headerField(text: string, length: number): string {
  return text.slice(0, length).replace(/[^!-~]/g, "_") || "-";
}

function paramName(name: string): string {
  return name.slice(0, 32).replace(/[^!-~]|[="\]]/g, "_") || "_";
}

function param([name, value]: Field): string {
  return ` ${name}="${escapeControls(String(value)).replace(/["\\\]]/g, "\\$&")}"`;
}

function freeText(message: string): string {
  const text = escapeControls(message);
  // UTF-8 must be announced by a byte order mark. ASCII goes without, as many peers would show it.
  return text && (/[^ -~]/.test(text) ? ` \ufeff${text}` : ` ${text}`);
}

/**
 * Sends RFC 5424 messages, with the fields as structured data, to a `udp://`, `tcp://` or `tls://`
 * address. The port defaults to 514, or 6514 for TLS. Best effort.
 *
 * ```ts ignore
 * import { createLogger, syslogSink } from "@treering/log";
 *
 * const log = createLogger({ sinks: [syslogSink("tls://logs.example.com", { facility: "local0" })] });
 * ```
 */
export function syslogSink(address: string, options: SyslogSinkOptions = {}): Sink {
  const check = new Check("create the syslog sink");
  const own = ["facility", "appName", "hostname", "sdId", "maxBytes", "format"];
  const settings = readSettings(options, [...socket.SOCKET_KEYS, ...own], check);
  const peer = socket.readAddress(address, options, { udp: 514, tcp: 514, tls: 6514 }, check);
  const format = check.optional("format", options.format, "function");
  const facilities = FACILITIES.split(" ");
  const facility = facilities.indexOf(
    check.oneOf("facility", options.facility ?? "user", facilities),
  );
  const word = (option: "appName" | "hostname" | "sdId", length: number): string | undefined => {
    const text = check.optional(option, options[option], "string");
    const legal = option === "sdId" ? paramName(text ?? "") : headerField(text ?? "", length);
    if (text === undefined || text === legal) return text;
    const but = option === "sdId" ? `space, =, ] or "` : "space";
    return check.fail(option, `1 to ${length} ASCII characters with no ${but}`, text);
  };
  const appName = word("appName", 48);
  let hostname = word("hostname", 255);
  // 32473 is the enterprise number that is set aside for examples, and so is nobody's.
  const sdId = word("sdId", 32) ?? "fields@32473";
  const maxBytes = check.bytes("maxBytes", options.maxBytes ?? (peer.udp ? 2048 : 8000));
  if (maxBytes < MIN_BYTES || (peer.udp && maxBytes > MAX_DATAGRAM)) {
    const allowed = `at least ${MIN_BYTES}, and over UDP at most ${MAX_DATAGRAM}`;
    check.fail("maxBytes", allowed, options.maxBytes);
  }

  function encode(record: LogRecord): Payload {
    const message = format ? format(record) : record.message;
    if (typeof message !== "string") {
      throw new TypeError("Cannot write to syslog: the format must return text");
    }
    const header = [
      `<${facility * 8 + SEVERITIES[record.level]}>1`,
      isoTime(record.time),
      hostname ??= headerField(hostName() ?? "", 255),
      appName ?? headerField(record.name.split(".")[0], 48),
      processId() ?? "-",
      headerField(record.name, 32),
    ].join(" ");
    const render = (text: string, fields: readonly Field[]): string =>
      `${header} [${sdId}${fields.map(param).join("")}]${freeText(text)}`;
    const bytes = fit(maxBytes, message, flatFields(record, paramName), render);
    if (peer.udp) return bytes;
    const count = `${bytes.length} `;
    return typeof bytes === "string" ? count + bytes : concat([count, bytes]);
  }

  return queuedSink((peer.udp ? socket.udpTransport : socket.tcpTransport)(peer, encode), settings);
}
