// The errors of Drizzle on PGlite, a real Postgres, keep their query and code and lose a password.

import { PGlite } from "@electric-sql/pglite";
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { pgTable, text } from "drizzle-orm/pg-core";
import { drizzle } from "drizzle-orm/pglite";
import { collecting, test } from "../../support/harness.ts";

const R = "[Redacted]";
const users = pgTable("users", { name: text(), password: text() });
const cities = pgTable("cities", { name: text() });

test("a failed Drizzle insert hides its parameters if they may be secret", async ({ defer }) => {
  const client = new PGlite();
  defer(() => client.close());
  await client.exec(`
    create table users (name text primary key, password text);
    create table cities (name text primary key);
    insert into users values ('ada', '');
    insert into cities values ('New York');`);

  async function failure(table, row, options) {
    const error = await drizzle(client).insert(table).values(row).catch((error) => error);
    const { log, records } = collecting(options);
    log.error(error);
    const { message, fields: { err } } = records[0];
    assertEquals([err.query, err.cause.message], [error.query, error.cause.message]);
    assertStringIncludes(err.stack, `${message}\n    at `);
    return { err, line: JSON.stringify(records) };
  }

  // A duplicate key, and a null, for which Postgres quotes the whole row.
  for (const [name, code] of [["ada", "23505"], [null, "23502"]]) {
    const { err, line } = await failure(users, { name, password: "my\nown hunter22" });
    assert(!line.includes("hunter22"), line);
    assertEquals(err.message, `Failed query: ${err.query}\nparams: ${R}`);
    assertEquals([err.params, err.cause.code], [R, code]);
  }

  const { err } = await failure(cities, { name: "New York" });
  assertEquals([err.params, err.message.split("\n")[1]], [["New York"], "params: New York"]);

  const { err: hidden } = await failure(cities, { name: "New York" }, {
    redact: { keys: ["params"] },
  });
  assertEquals([hidden.params, hidden.message.split("\n")[1]], [R, `params: ${R}`]);
});
