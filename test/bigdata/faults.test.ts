import { expect, test } from "vitest";
import { answersIn, companyDirectory } from "../../client/directory.js";
import { parseReply } from "../../lib/bigdata/client.js";
import { errorFor } from "../../lib/bigdata/refusals.js";
import { searchResults } from "../../lib/bigdata/schemas.js";
import { FAST, scene } from "../support/scene.js";

const listing = (...messages) => ({ errors: messages.map((message) => ({ message })) });
const pydantic = (reason, echo) =>
  listing(
    `1 validation error for Request\nquery\n  ${reason} [type=value_error, input_value=${echo}, input_type=dict]`,
  );
const CREDIT = "credit rating downgrade";

test.each([
  [CREDIT, 400, pydantic("Value error, Your query is too complex", "{'text': 'credit rating d...}"), "too_complex"],
  [CREDIT, 400, pydantic("Field required", "{'text': 'credit rating d...}"), "rejected"],
  [CREDIT, 400, listing("Cannot parse Credit rat..."), "rejected"],
  [CREDIT, 422, { detail: [{ msg: "Field required", input: { text: CREDIT } }] }, "rejected"],
  ["banks with insufficient\nfunds", 400, listing("Bad text: banks with insufficient\nfunds"), "rejected"],
  ["rules are too complex", 400, listing("Bad text 'rules are too complex'"), "rejected"],
  ["rules are too complex", 400, pydantic("Field required", "{'text': 'Your query is too complex'}"), "rejected"],
  ["rules are too complex", 400, listing("Your query is too complex"), "too_complex"],
  ["tariffs", 400, pydantic("List should have at most 500 items after validation, not 501", "['A']"), "too_complex"],
  ["tariffs", 400, listing("Field required", "Your query is too complex"), "too_complex"],
  ["tariffs", 400, listing("Buy more credit to go on"), "no_credit"],
  ["credit", 400, listing("Insufficient credit"), "no_credit"],
  [CREDIT, 400, listing("Your credit balance is too low"), "no_credit"],
  ["tax credits", 400, listing("Credits exhausted"), "no_credit"],
  ["no credits left", 403, { message: "No credits left" }, "no_credit"],
  [CREDIT, 429, { message: "Monthly credit reached" }, "no_credit"],
  [CREDIT, 402, {}, "no_credit"],
])("with the words %j, %i %j is %s", (words, status, body, fault) => {
  for (const query of [{ text: words }, { filters: { keyword: { any_of: [words] } } }])
    expect(errorFor(status, JSON.stringify(body), undefined, { query }).fault).toBe(fault);
});

test("a text about credit is whole where the service finds its lists too long", async () => {
  const { simulator, run, expectWhole } = await scene({ maxEntities: 40 });
  expect((await run({ text: CREDIT })).status).toBe("complete");
  expect(simulator.ledger().byStatus[400]).toBeGreaterThan(0);
  await expectWhole();
});

test("searches that keep listing errors end as a gap, and a later run fills it", async () => {
  const { simulator, run, expectWhole, searches } = await scene({ chunks: 150 });
  const body = { results: [], ...listing(`A shard timed out for ${simulator.apiKey}`) };
  simulator.set({ intercept: ({ endpoint }) => (endpoint === "search" ? { status: 200, body } : undefined) });
  const { status, gaps } = await run();
  expect(status).toBe("incomplete");
  expect(gaps).toMatchObject([{ reason: "error", message: expect.stringContaining("A shard timed out for [key]") }]);
  expect(searches()).toBe(4);
  simulator.set({ intercept: () => undefined });
  expect((await run()).status).toBe("complete");
  await expectWhole();
});

test("a batch line that lists errors is no answer, and is not quoted", () => {
  const line = { results: [], ...listing("secret") };
  expect(() => parseReply(searchResults, line)).toThrow(/^The service's reply listed errors$/);
});

test("a miss that an earlier release cached is asked about again, once", async () => {
  const { simulator, open } = await scene({ chunks: 10 });
  const context = open();
  const cache = answersIn(await context.createLake());
  const [{ id, isin }] = simulator.companies;
  await cache.update((state) => {
    for (const value of [isin, "US0000000000"]) state[`isin ${value}`] = { found: [], at: Date.now() };
  });
  const directory = companyDirectory(
    () => context.caller({ requestsPerMinute: FAST, maxWorkers: 1, batch: false }),
    async () => cache,
  );
  expect((await directory.resolve("isin", [isin, "US0000000000"])).get(isin).id).toBe(id);
  await directory.resolve("isin", [isin, "US0000000000"]);
  expect(simulator.ledger().byEndpoint.companies).toBe(1);
});
