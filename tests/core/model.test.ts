// The logger against a model that is too simple to be wrong: lists, filters and no caches.

import { assertEquals } from "@std/assert";
import fc from "fast-check";
import { createLogger } from "../../mod.ts";
import { messages, test } from "../support/harness.ts";

const LEVELS = ["trace", "debug", "info", "warn", "error", "fatal", "silent"];
const NAMES = ["", "a", "a.b", "c"];
const rank = (level) => LEVELS.indexOf(level);
const within = (name, above) => above === "" || name === above || name.startsWith(`${above}.`);

class Model {
  levels = new Map();
  trigger = "error";
  outside = { ring: [] };
  scopes = [];

  constructor(size, sinks) {
    this.size = size;
    this.sinks = sinks.map((options) => ({
      ...options,
      on: true,
      got: [],
      had: new Set(),
    }));
  }

  threshold(name) {
    return this.levels.get(
      NAMES.findLast((n) => within(name, n) && this.levels.has(n)),
    ) ?? "info";
  }

  open(scope) {
    return scope?.ended ? this.open(scope.parent) : scope;
  }

  around(scope) {
    return scope ? [scope, ...this.around(scope.parent)] : [];
  }

  keep(scope, record) {
    scope.ring = [...scope.ring, record].slice(-this.size);
  }

  covers(sink, record) {
    return sink.names?.some((name) => within(record.name, name)) ?? true;
  }

  owed(sink, record) {
    return sink.backtrace && !sink.had.has(record) && this.covers(sink, record);
  }

  give(sink, record, mark) {
    if (sink.odd && record.id % 2 === 0) return;
    sink.had.add(record);
    sink.got.push(mark + record.id);
  }

  replay(sink, scope) {
    const records = this.around(scope).flatMap((each) => each.ring).sort((
      a,
      b,
    ) => a.id - b.id);
    for (const record of records) {
      if (this.owed(sink, record)) this.give(sink, record, "*");
    }
  }

  log(record, scope) {
    if (this.threshold(record.name) === "silent") return;
    const home = this.open(scope) || scope;
    for (const sink of this.sinks) {
      const level = sink.level ?? this.threshold(record.name);
      const takes = sink.on && this.covers(sink, record) &&
        !(sink.odd && record.id % 2 === 0) &&
        (Array.isArray(level) ? level.includes(record.level) : rank(record.level) >= rank(level));
      if (takes && rank(record.level) >= rank(this.trigger)) {
        this.replay(sink, home);
      }
      if (takes) this.give(sink, record, "");
    }
    this.keep(home, record);
  }

  end(scope) {
    if (scope.ended) return;
    scope.ended = true;
    const parent = scope.parent = this.open(scope);
    for (const record of parent ? scope.ring : []) {
      const written = this.sinks.some((sink) => sink.had.has(record));
      if (!written || this.sinks.some((s) => s.on && this.owed(s, record))) {
        this.keep(parent, record);
      }
    }
    scope.ring = [];
  }
}

const level = fc.constantFrom(...LEVELS.slice(0, 6));
const threshold = fc.constantFrom(...LEVELS);
const name = fc.constantFrom(...NAMES);
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const step = (kind, parts) => fc.record({ kind: fc.constant(kind), at: fc.nat(20), ...parts });

const steps = fc.array(
  fc.oneof(
    {
      weight: 12,
      arbitrary: step("log", { level, name, ambient: fc.boolean() }),
    },
    { weight: 2, arbitrary: step("open") },
    step("end"),
    step("dump"),
    step("toggle"),
    step("setLevel", { name, level: fc.option(threshold) }),
    step("setBacktrace", { level: threshold }),
  ),
  { maxLength: 120, size: "max" },
);

const sinkOptions = fc.record({
  level: maybe(fc.oneof(threshold, fc.array(level, { maxLength: 3 }))),
  names: maybe(fc.array(name, { maxLength: 2 })),
  backtrace: fc.constantFrom(true, true, false),
  odd: fc.constantFrom(false, false, true),
});

function play(size, options, script) {
  const model = new Model(size, options);
  const sinks = options.map((each) => {
    const got = [];
    const filter = each.odd ? (record) => record.message % 2 === 1 : undefined;
    return { ...each, filter, got, write: (record) => void got.push(record) };
  });
  const root = createLogger({
    sinks,
    ring: { size },
    onError: (error) => sinks[0].got.push(error),
  });
  const places = [{ log: root, scope: model.outside }];
  script.forEach(({ kind, at, level, name, ambient }, id) => {
    const { log, scope } = places[at % places.length];
    const nested = log !== root;
    if (kind === "log") {
      // A run that never settles makes the scope ambient without ending it.
      const call = (from) => from.child(name)[level](String(id));
      if (ambient && nested) log.run(() => (call(root), new Promise(() => {})));
      else call(log);
      model.log({ id, level, name }, scope);
    } else if (kind === "open") {
      places.push({
        log: log.scope(),
        scope: { ring: [], parent: nested && model.open(scope) },
      });
    } else if (kind === "end" && nested) {
      log.end();
      model.end(scope);
    } else if (kind === "dump") {
      log.dump();
      for (const sink of model.sinks) {
        if (sink.on) model.replay(sink, model.open(scope) || scope);
      }
    } else if (kind === "toggle") {
      const sink = model.sinks[at % sinks.length];
      sink.on = !sink.on;
      log[sink.on ? "addSink" : "removeSink"](sinks[at % sinks.length]);
    } else if (kind === "setLevel") {
      root.child(name).setLevel(level);
      model.levels[level ? "set" : "delete"](name, level);
    } else if (kind === "setBacktrace") {
      root.setBacktrace(model.trigger = level);
    }
  });
  assertEquals(
    sinks.map(({ got }) => messages(got)),
    model.sinks.map(({ got }) => got),
  );
}

test("any sequence of logs, scopes, levels, sinks and dumps gives each sink its records once", () => {
  const sinks = fc.array(sinkOptions, { minLength: 1, maxLength: 4 });
  fc.assert(fc.property(fc.constantFrom(1, 3, 17, 500), sinks, steps, play), {
    seed: 20_261_220,
    numRuns: 600,
  });
});
