import fc from "fast-check";
import { expect, test } from "vitest";
import { errorFor } from "../../lib/bigdata/refusals.js";
import { accountSchema, confirm, release, reserve, spent } from "../../lib/paying/account.js";
import { parseRetryAfter } from "../../lib/paying/errors.js";
import { noteAnswer, noteRefusal, paceSchema, takeTurn } from "../../lib/paying/pace.js";
import { retryDelay } from "../../lib/paying/retry.js";

const START = 1_700_000_000_000;

/** Sends as fast as the pace allows, on an invented clock. */
function send(rates, milliseconds, afterEach = (_pace, _now) => {}) {
  const pace = paceSchema.parse({});
  const sent = [];
  for (let now = START, turn = 0; now < START + milliseconds; turn++) {
    const wait = takeTurn(pace, rates[turn % rates.length], now);
    if (wait === 0) afterEach(pace, now);
    if (wait === 0) sent.push(now - START);
    now += Math.min(wait, 250);
  }
  return sent;
}
const busiest = (sent, span) =>
  Math.max(...sent.map((from) => sent.filter((time) => time >= from && time < from + span).length));

test("no 5 seconds hold more than their share, and the rate is nearly reached", () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 900 }), (rate) => {
      const sent = send([rate], 125_000);
      expect(busiest(sent, 5000)).toBeLessThanOrEqual(Math.ceil(rate / 12));
      expect(busiest(sent, 59_999)).toBeLessThanOrEqual(rate);
      expect(busiest(sent, 61_000)).toBeGreaterThanOrEqual(0.8 * rate);
    }),
    { seed: 1, numRuns: 25 },
  );
});

test("the lowest rate of the active callers binds them all", () => {
  expect(busiest(send([450, 120], 120_000), 60_000)).toBeLessThanOrEqual(121);
});

test("everyone slows down while the service refuses, and recovers afterwards", () => {
  const sent = send([450], 240_000, (pace, now) => (now < START + 60_000 ? noteRefusal : noteAnswer)(pace, 450, now));
  expect(sent.filter((time) => time > 30_000 && time < 60_000).length).toBeLessThan(15);
  expect(sent.filter((time) => time > 180_000).length).toBeGreaterThan(400);
});

test("refusals by chance do not bring the rate to a crawl", () => {
  let count = 0;
  const sent = send([450], 300_000, (pace, now) => (++count % 10 === 0 ? noteRefusal : noteAnswer)(pace, 450, now));
  expect(sent.filter((time) => time > 240_000).length).toBeGreaterThan(250);
});

test("a clock that was set back does not stall requests", () => {
  const pace = paceSchema.parse({});
  takeTurn(pace, 450, START);
  noteRefusal(pace, 450, START);
  expect(takeTurn(pace, 450, START - 3_600_000)).toBe(0);
});

test.each([
  ["missing", undefined, 500],
  ["zero", "0", 500],
  ["seconds", "7", 7000],
  ["junk", "soon", 500],
  ["negative", "-5", 500],
  ["a date in the past", "Wed, 21 Oct 2015 07:28:00 GMT", 500],
  ["ten hours", "36000", 900_000],
])("Retry-After that is %s gives a positive, bounded delay", (_name, header, expected) => {
  expect(retryDelay(1, errorFor(429, "{}", header), 1)).toBe(expected);
});

test("Retry-After can be a date", () => {
  expect(parseRetryAfter("Wed, 21 Oct 2015 07:28:00 GMT", Date.parse("2015-10-21T07:27:30Z"))).toBe(30_000);
});

test("spending never passes the budget, whatever is in flight or lost", () => {
  const request = fc.record({
    asked: fc.integer({ min: 1, max: 1000 }),
    share: fc.nat(100),
    lost: fc.boolean(),
    wait: fc.boolean(),
  });
  fc.assert(
    fc.property(fc.nat(600), fc.array(request, { maxLength: 40 }), (maxUnits, requests) => {
      const account = accountSchema.parse({});
      let billed = 0;
      for (const { asked, share, lost, wait } of requests) {
        const reserved = reserve(account, { maxUnits }, { chunks: asked });
        if (!reserved) continue;
        const chunks = Math.floor((asked * share) / 100);
        billed += chunks / 10;
        if (lost || wait) continue;
        release(account, reserved);
        confirm(account, { chunks }, { api_query_units: chunks / 10 });
      }
      expect(billed).toBeLessThanOrEqual(spent(account).units + 1e-6);
      expect(spent(account).units).toBeLessThanOrEqual(maxUnits);
    }),
    { seed: 2 },
  );
});

test("at a model's high rate several turns are taken at once, and at the API's only one", () => {
  const turnsAtOnce = (rate) => {
    const pace = paceSchema.parse({});
    let turns = 0;
    while (takeTurn(pace, rate, 1_000_000) === 0) turns++;
    return turns;
  };
  expect([450, 15_000].map(turnsAtOnce)).toEqual([1, 20]);
});
