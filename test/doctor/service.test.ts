// The checks of the service, against a simulator that departs from one assumption at a time.
import { expect, test } from "vitest";
import { checkService } from "../../client/doctor/service.js";
import { limitsOf } from "../../client/options/settings.js";
import { windowOf } from "../../lib/planning/windows.js";
import { failure } from "../../simulator/settings.js";
import { scene } from "../support/scene.js";

async function examined(options = {}, { maxUsd = 2, anyDays = false, companies = 120, wanted = {} } = {}) {
  const { simulator, ids, open, env } = await scene(options);
  const context = open();
  const range = anyDays ? undefined : windowOf(simulator.startDate, simulator.endDate);
  const caller = await context.caller({ ...limitsOf({}, env), maxUsd });
  const { outcomes, obstacle, warning } = await checkService(caller, {
    companies: ids.slice(0, companies),
    range,
    ...wanted,
  });
  const notHolding = outcomes.filter(({ status }) => status !== "holds");
  return {
    simulator,
    obstacle,
    warning,
    spent: (await context.account.read()).confirmed.usd,
    others: Object.fromEntries(notHolding.map(({ name, status }) => [name, status])),
    differing: notHolding.filter(({ status }) => status === "differs").map(({ name }) => name),
    seen: Object.fromEntries(outcomes.map(({ name, seen }) => [name, seen])),
  };
}

const answering = (endpoint, answer) => (request) => (request.endpoint === endpoint ? answer : undefined);
/** Lets a test change how the service reads one kind of request. */
const misreading = (endpoint, change) => (request) => {
  if (request.endpoint === endpoint) change(request.body.query.filters);
  return undefined;
};

test.each(["units", "tokens"])("everything holds on an honest service that bills %s", async (billing) => {
  const { others, seen, spent, simulator } = await examined({ billing });
  expect(others).toEqual({});
  expect(seen.billing).toContain(`billed by ${billing}`);
  expect(spent).toBeGreaterThan(0);
  expect(spent).toBeCloseTo(simulator.ledger().usd, 4);
});

test.each([
  ["entity_exclusion", { ignoreNoneOf: true }],
  ["entity_exclusion", { excludeByDocument: true }],
  ["document_exclusion", { ignoreDocumentFilter: true }],
  ["document_limit", { maxDocuments: 100 }],
  ["volume_within_day", { ignoreTimeOfDay: true }],
  ["entity_categories", { ignoreEntityCategories: true }],
  ["entity_limit", { maxEntities: 30 }],
  ["volume_against_search", { replyCap: 4 }],
])("only %s differs with %j", async (name, quirk) => {
  expect((await examined(quirk)).others).toEqual({ [name]: "differs" });
});

const startLeftOut = ({ timestamp }) => Object.assign(timestamp, { start: timestamp.start.replace("Z", ".999Z") });
const endRoundedUp = ({ timestamp }) => Object.assign(timestamp, { end: `${timestamp.end.slice(0, 10)}T23:59:59Z` });

test.each([
  ["entity_exclusion", "search", (filters) => delete filters.entity.none_of],
  ["document_exclusion", "volume", (filters) => delete filters.document],
  ["entity_limit", "volume", ({ entity }) => entity.any_of.splice(200)],
  ["time_filter", "search", startLeftOut],
  ["time_filter", "search", endRoundedUp],
])("only %s differs where %s alone misreads a filter (%#)", async (name, endpoint, change) => {
  expect((await examined({ intercept: misreading(endpoint, change) })).differing).toEqual([name]);
});

test("the limit on ids is found exactly", async () => {
  expect((await examined({ maxEntities: 137 })).seen.entity_limit).toContain("takes 137 ids");
});

test("a count that is too low differs from search", async () => {
  expect((await examined({ countScale: 0.5 })).differing).toContain("volume_against_search");
});

test("damaged replies differ in their shape", async () => {
  const { differing, seen } = await examined({ malformed: 1, damages: ["no_cnum"] });
  expect(differing).toEqual(["reply_shape"]);
  expect(seen.reply_shape).toContain("without an id, a time or a number");
});

test("replies without usage leave the billing unknown", async () => {
  const { others } = await examined({ billing: "none" });
  expect(others).toEqual({ billing: "unknown", prices: "unknown", reply_shape: "differs" });
});

test("a subscription that disagrees with the replies differs", async () => {
  const intercept = answering("quotas", { status: 200, body: { results: { billing: [] } } });
  expect((await examined({ billing: "tokens", intercept })).others).toEqual({ billing: "differs", prices: "unknown" });
});

test("a counter without a price differs", async () => {
  const units = [{ id: "search:fast:content-podcasts:tokens", units_price: 0.0074 }];
  const intercept = answering("quotas", { status: 200, body: { results: { billing: [{ units }] } } });
  const { others, seen } = await examined({ billing: "tokens", intercept });
  expect(others).toEqual({ prices: "differs" });
  expect(seen.prices).toContain("volume_tokens");
});

test("chunks that cost more than a budget sets aside differ", async () => {
  const { differing, seen } = await examined({ billing: "tokens", tokenScale: 40 });
  expect(differing).toEqual(["prices"]);
  expect(seen.prices).toContain("more than a budget sets aside");
});

test.each([1, 2, 3, 4, 5])("many near-duplicates make nothing differ (seed %i)", async (seed) => {
  expect((await examined({ seed, copies: 0.3 })).differing).toEqual([]);
});

const BUSY = { chunks: 60_000, startDate: "2024-02-05", endDate: "2024-02-09" };

test("very busy companies cost few chunks, even where counts see only whole days", async () => {
  const { others, simulator } = await examined({ ...BUSY, companies: 2000, ignoreTimeOfDay: true }, { companies: 5 });
  expect(others).toEqual({ volume_within_day: "differs" });
  expect(simulator.ledger().billedChunks).toBeLessThan(40);
});

test("without co-mentions, a busy day is halved", async () => {
  const { others } = await examined({ ...BUSY, intercept: answering("co-mentions", failure(404, "Not found")) });
  expect(others).toEqual({ entity_categories: "unknown", entity_exclusion: "unknown" });
});

test("without dates, the range is widened until it has chunks", async () => {
  const year = new Date().getUTCFullYear() - 2;
  const { others } = await examined({ startDate: `${year}-02-01`, endDate: `${year}-03-15` }, { anyDays: true });
  expect(others).toEqual({});
});

test.each([
  ["companies", { companies: ["000001"] }],
  ["days", { range: windowOf("2001-01-01", "2001-01-31") }],
])("where the %s have no chunks, it finds others and says so", async (_what, wanted) => {
  const year = new Date().getUTCFullYear() - 2;
  const { others, warning } = await examined({ startDate: `${year}-02-01`, endDate: `${year}-03-15` }, { wanted });
  expect(others).toEqual({});
  expect(warning).toMatch(/has no chunks from .* checked on others/);
});

test("a service that lists no companies without a filter leaves the first cause standing", async () => {
  const intercept = answering("co-mentions", failure(400, "An entity is required"));
  const { seen } = await examined({ intercept }, { wanted: { companies: ["000001"] } });
  expect(seen.time_filter).toContain("has no chunks");
});

test("what the limit on spending prevents is unknown", async () => {
  const { others, differing, seen, simulator } = await examined({ billing: "tokens" }, { maxUsd: 0.2 });
  expect(others.reply_shape).toBe("unknown");
  expect(seen.reply_shape).toContain("limit");
  expect(differing).toEqual([]);
  expect(simulator.ledger().usd).toBeLessThan(0.2);
});

test("used-up credit ends the checks at once", async () => {
  const intercept = answering("volume", failure(402, "No credit"));
  const { obstacle, differing, simulator } = await examined({ intercept });
  expect(obstacle.message).toContain("Top up");
  expect(differing).toEqual([]);
  expect(simulator.ledger().byEndpoint.volume).toBe(1);
});
