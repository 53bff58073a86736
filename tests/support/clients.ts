// Real clients that fail against loopback mocks, with a canary in every place that takes a
// credential.

import { Buffer } from "node:buffer";
import { createServer as createHttpServer } from "node:http";
import { createServer } from "node:net";

/** Put together here, because Bun's errors can quote source text. */
export const CANARY = ["c4n4ry", "Zq81x7Kd", "W2pL9vB3", "t6Yh"].join("");

async function listen(defer, server) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  defer(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return server.address().port;
}

/** A mock that says `greeting`, if any, and then passes all that it reads to `answer`. */
function tcpMock(defer, answer, greeting) {
  const server = createServer((socket) => {
    if (greeting) socket.write(greeting);
    socket.on("data", (data) => answer(socket, data));
  });
  return listen(defer, server);
}

/** The three ways for a peer to fail, each as a function that gives its port. */
export const FAULTS = {
  async refused() {
    const server = createServer();
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    const { port } = server.address();
    await new Promise((resolve) => server.close(resolve));
    return port;
  },
  dropped: (defer, greeting) => tcpMock(defer, (socket) => socket.destroy(), greeting),
  "timed out": (defer) => tcpMock(defer, () => {}),
};

/** Answers every request with a 503, a cookie, and JSON that holds a clue and a secret. */
export function httpMock(defer) {
  const server = createHttpServer((request, response) => {
    request.resume().on("end", () => {
      response.writeHead(503, {
        "content-type": "application/json",
        "set-cookie": `session=${CANARY}`,
        "retry-after": "7",
      });
      response.end(JSON.stringify({ reason: "warehouse offline", refresh_token: CANARY }));
    });
  });
  return listen(defer, server);
}

/** Asks for a password in clear text, and refuses it. */
export function postgresMock(defer) {
  const packet = (type, body) => {
    const head = Buffer.from(`${type}\0\0\0\0`);
    head.writeInt32BE(body.length + 4, 1);
    return Buffer.concat([head, Buffer.from(body)]);
  };
  const refusal = 'SFATAL\0C28P01\0Mpassword authentication failed for user "app"\0\0';
  return tcpMock(defer, (socket, data) => {
    if (data[0] === 0) socket.write(packet("R", "\0\0\0\x03"));
    else socket.end(packet("E", refusal));
  });
}

function mysqlPacket(sequence, body) {
  return Buffer.from([body.length, 0, 0, sequence, ...Buffer.from(body, "latin1")]);
}

export const MYSQL_GREETING = mysqlPacket(
  0,
  `\x0a8.0.0\0\x01\0\0\0${"s".repeat(8)}\0\xff\xf7\x21\x02\0\x08\0\x15${"\0".repeat(10)}` +
    `${"s".repeat(12)}\0mysql_native_password\0`,
);

/** Refuses the login, or takes it and refuses each query. */
export function mysqlMock(defer, { login }) {
  return tcpMock(defer, (socket, data) => {
    if (data[3] === 0) {
      socket.write(mysqlPacket(1, "\xff\x7a\x04#42S02Table 'users' is missing"));
    } else if (login) socket.write(mysqlPacket(2, "\0\0\0\x02\0\0\0"));
    else {socket.write(
        mysqlPacket(2, "\xff\x15\x04#28000Access denied for user 'app'"),
      );}
  }, MYSQL_GREETING);
}

/** Refuses each command. */
export function redisMock(defer) {
  return tcpMock(defer, (socket, data) => {
    const commands = `${data}`.match(/^\*\d+/gm) ?? [];
    socket.write("-WRONGPASS invalid username-password pair\r\n".repeat(commands.length));
  });
}

const secrets = { user: "ada", password: CANARY };
const headers = {
  authorization: `Bearer ${CANARY}`,
  cookie: `session=${CANARY}`,
  "x-api-key": CANARY,
};
const urlAt = (port) => `http://127.0.0.1:${port}/orders?page=2&api_key=${CANARY}`;

function post(timeout) {
  const signal = AbortSignal.timeout(timeout);
  return { method: "POST", headers, body: JSON.stringify(secrets), signal };
}

/** Each makes a call to `port` that gives up after `timeout` milliseconds. */
export const HTTP_CLIENTS = {
  fetch: (port, timeout) => fetch(urlAt(port), post(timeout)),
  async "axios with JSON"(port, timeout) {
    const { default: axios } = await import("axios");
    const auth = { username: "ada", password: CANARY };
    const params = { access_token: CANARY };
    await axios.post(urlAt(port), secrets, { auth, params, headers, timeout, proxy: false });
  },
  async "axios with a form"(port, timeout) {
    const { default: axios } = await import("axios");
    const url = urlAt(port).replace("//", `//ada:${CANARY}@`);
    await axios.post(url, new URLSearchParams(secrets), { timeout, proxy: false });
  },
  async "axios over fetch"(port, timeout) {
    const { default: axios } = await import("axios");
    await axios.post(urlAt(port), secrets, { adapter: "fetch", headers, timeout });
  },
  async "axios through a proxy"(port, timeout) {
    const { default: axios } = await import("axios");
    const proxy = { host: "127.0.0.1", port, auth: { username: "ada", password: CANARY } };
    await axios.post(urlAt(port), secrets, { proxy, headers, timeout });
  },
  async undici(port, timeout) {
    // By its file, because Bun answers the bare name with a module of its own.
    const { default: { request } } = await import("undici/index.js");
    await request(urlAt(port), { ...post(timeout), throwOnError: true });
  },
  async ky(port, timeout) {
    const { default: ky } = await import("ky");
    const searchParams = { page: 2, api_key: CANARY };
    await ky.post(urlAt(port), { json: secrets, headers, searchParams, timeout, retry: 0 });
  },
};

export const DATABASE_CLIENTS = {
  async pg(port, timeout) {
    const { default: { Pool } } = await import("pg");
    const connectionString = `postgres://app:${CANARY}@127.0.0.1:${port}/shop`;
    const pool = new Pool({ connectionString, connectionTimeoutMillis: timeout });
    await pool.query("select 1").finally(() => pool.end());
  },
  async mysql2(port, timeout, sql = "update users set password = ? where id = 7") {
    const { default: mysql } = await import("mysql2/promise");
    const uri = `mysql://app:${CANARY}@127.0.0.1:${port}/shop`;
    const connection = await mysql.createConnection({ uri, connectTimeout: timeout });
    await connection.query(sql, [CANARY]).finally(() => connection.destroy());
  },
  async ioredis(port, timeout, options = {}) {
    const { default: Redis } = await import("ioredis");
    const redis = new Redis(`redis://app:${CANARY}@127.0.0.1:${port}`, {
      commandTimeout: timeout,
      retryStrategy: () => null,
      ...options,
    });
    const errors = [];
    redis.on("error", (error) => errors.push(error));
    await redis.get("cart:7").catch((error) => errors.push(error));
    redis.disconnect();
    throw new AggregateError(errors, "all that the client emitted and threw");
  },
};

/** What `call` throws. */
export async function failureOf(call) {
  try {
    await call();
  } catch (error) {
    return error;
  }
  throw new Error(`Expected a failure from ${call}`);
}
