// What is logged. Each shape takes `call(message, fields)` and returns the body of the loop.

const USERS = Array.from({ length: 256 }, (_, i) => `user-${(i * 7919) % 100_000}`);
const PATHS = Array.from({ length: 64 }, (_, i) => `/api/orders/${1000 + i * 37}`);
const MESSAGES = Array.from({ length: 16 }, (_, i) => `cache warmed for region ${i}`);
const WORDS = "id user path rows ms ok region shard attempt queue bytes status"
  .split(" ");

// Made beforehand, or the stack trace would cost more than any logger.
const ERRORS = USERS.slice(0, 64).map((user) =>
  Object.assign(
    new Error(`cannot charge ${user}`, {
      cause: new RangeError("over the limit"),
    }),
    {
      code: "E_DECLINED",
    },
  )
);

export const flatFields = (i) => ({
  user: USERS[i & 255],
  path: PATHS[i & 63],
  status: 200 + (i & 3),
  ms: (i % 997) / 8,
  cached: (i & 1) === 0,
});

/** Fifty functions, each with a message and an object literal of its own. */
function callSites(call) {
  const values = [
    "i",
    "users[i & 255]",
    "(i & 1) === 0",
    "paths[i & 63]",
    "(i % 997) / 8",
  ];
  return Array.from({ length: 50 }, (_, site) => {
    const fields = Array.from(
      { length: 1 + site % 6 },
      (_, n) => `${WORDS[(site + n * 5) % 12]}${n === 0 ? site : ""}: ${values[(site + n) % 5]}`,
    );
    if (site % 5 === 0) {
      fields.push(`detail: { ${WORDS[site % 12]}: i, tags: ["a", "b"] }`);
    }
    const body = `return (i) => call("step ${site} finished", { ${fields.join(", ")} })`;
    return new Function("call", "users", "paths", body)(call, USERS, PATHS);
  });
}

export const SHAPES = {
  message: (call) => (i) => call(MESSAGES[i & 15]),
  flat: (call) => (i) => call("request handled", flatFields(i)),
  // Text that no earlier call has had, as ids and paths with ids in them are.
  fresh: (call) => (i) =>
    call("request handled", {
      user: `user-${i}`,
      path: `/api/orders/${i + 1000}`,
      status: 200 + (i & 3),
      ms: (i % 997) / 8,
      cached: (i & 1) === 0,
    }),
  nested: (call) => (i) =>
    call("order placed", {
      order: {
        id: i,
        customer: { name: USERS[i & 255], vip: (i & 7) === 0 },
        items: [
          { sku: PATHS[i & 63], count: 1 + (i & 3), price: (i % 997) / 4 },
          { sku: PATHS[(i + 9) & 63], count: 2, price: 19.99 },
        ],
      },
    }),
  error: (call) => (i) => call("charge failed", { err: ERRORS[i & 63] }),
  mixed(call) {
    const sites = callSites(call);
    return (i) => sites[i % 50](i);
  },
};
