// A Worker whose every entry point is a task. Its sink is slow, and needs `waitUntil`.

import { DurableObject } from "cloudflare:workers";
import { logTasks } from "../../../../mod.ts";
import { log, work } from "./shop.ts";

const shipped = [];
log.addSink({
  level: "error",
  backtrace: false,
  write: ({ fields }) =>
    new Promise((resolve) => setTimeout(resolve, 50)).then(() => void shipped.push(fields.n)),
});

export class Room extends DurableObject {
  join(n) {
    return work(n);
  }

  async wake(n) {
    await this.ctx.storage.setAlarm(Date.now());
    this.n = n;
  }

  alarm({ isRetry }) {
    if (!isRetry) return work(this.n);
  }

  static {
    const { join, alarm } = this.prototype;
    this.prototype.join = logTasks(log, "join", join, {
      scopeFields: (n) => ({ n }),
    });
    this.prototype.alarm = logTasks(log, "alarm", function (info) {
      log.currentScope.setFields({ n: this.n });
      return alarm.call(this, info);
    });
  }
}

export default {
  scheduled: logTasks(log, "scheduled", ({ cron }) => work(Number(cron)), {
    scopeFields: ({ cron }) => ({ n: Number(cron) }),
  }),
  queue: logTasks(log, "queue", ({ messages }) => work(messages[0].body), {
    scopeFields: ({ messages }) => ({ n: messages[0].body }),
  }),
  async fetch(request, { ROOM, SELF }) {
    const [, entry, count] = new URL(request.url).pathname.split("/");
    if (entry === "shipped") return Response.json(shipped);
    const room = (name) => ROOM.get(ROOM.idFromName(String(name)));
    const calls = {
      scheduled: (n) => SELF.scheduled({ cron: String(n) }),
      queue: (n) =>
        SELF.queue("jobs", [{
          id: `${n}`,
          timestamp: new Date(),
          attempts: 1,
          body: n,
        }]),
      join: (n) => room(n % 2).join(n),
      alarm: (n) => room(`alarm ${n}`).wake(n),
    };
    await Promise.allSettled(
      Array.from({ length: Number(count) }, (_, n) => calls[entry](n)),
    );
    return new Response("done");
  },
};
