import { assertEquals, assertThrows } from "@std/assert";
import { patternFormat } from "../../mod.ts";
import { sampleRecord, test } from "../support/harness.ts";
import { program, run } from "../support/processes.ts";

function formatter(time, timeZone) {
  const format = patternFormat("{time}", { time, timeZone });
  return (at) => format(sampleRecord({ time: typeof at === "string" ? Date.parse(at) : at }));
}

test("a time layout has each of its tokens, and literal text in brackets", () => {
  const format = formatter("ddd DD/MMM/YY [at] hh:mm A ZZ", "America/St_Johns");
  assertEquals(format("2026-01-02T03:34:00Z"), "Fri 02/Jan/26 at 12:04 AM -0330");
  assertEquals(format("2026-07-02T15:34:00Z"), "Thu 02/Jul/26 at 01:04 PM -0230");
});

test("a time zone follows a change of the clocks, also when a replay goes back over it", () => {
  const times = ["2026-10-25T00:59:59.999Z", "2026-10-25T01:00:00Z", "2026-10-25T00:59:59.001Z"];
  assertEquals(times.map(formatter("iso", "Europe/Paris")), [
    "2026-10-25T02:59:59.999+02:00",
    "2026-10-25T02:00:00.000+01:00",
    "2026-10-25T02:59:59.001+02:00",
  ]);
});

test("a time's fraction is cut, not rounded into the next second", () => {
  const format = formatter("ss.SSSSSS");
  assertEquals([format(1767323045678.001), format(1767323045999.9998)], ["05.678001", "05.999999"]);
  assertEquals(formatter("YYYY ss.SSS")(-1), "1969 59.999");
  assertEquals(formatter("milliseconds")(1.9), "1");
});

test("a layout takes the furthest times that a record may have", () => {
  assertEquals([8.64e15, -8.64e15].map(formatter("YYYY", "Asia/Tokyo")), ["+275760", "-271821"]);
});

test("the local zone is the process's, and is the pretty format's default", async () => {
  const main = ({ patternFormat, prettyFormat }, record) => {
    console.log(patternFormat("{time}", { timeZone: "local" })(record));
    console.log(prettyFormat()(record).split(" ")[0]);
  };
  const { stdout } = await run(program(main, sampleRecord()), { env: { TZ: "Asia/Tokyo" } });
  assertEquals(stdout, "2026-01-02T12:04:05.678+09:00\n12:04:05.678\n");
});

test("a time layout has the 12-hour clock, the bare day and the names in full", () => {
  const format = formatter("dddd D MMMM, h:mm a [=] M/D H", "Europe/Paris");
  assertEquals(format("2026-01-02T14:04:00Z"), "Friday 2 January, 3:04 pm = 1/2 15");
  assertEquals(format("2026-12-19T23:04:00Z"), "Sunday 20 December, 12:04 am = 12/20 0");
  assertThrows(() => formatter("ms"), TypeError, '"milliseconds"');
});
