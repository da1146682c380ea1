import { expect, test } from "vitest";
import { sharedInMemory } from "../../lib/basics/shared.js";
import { accountSchema } from "../../lib/paying/account.js";
import { answerQuestions } from "../../lib/questions/asking.js";
import { ThemeQuestion } from "../../lib/questions/labels/theme.js";
import { MODEL } from "../../simulator/model/server.js";
import { modelScene } from "../support/labelled.js";

test("a run that is resumed after days waits for its model again, and gives up only once it has also tried", async () => {
  const down = { status: 503, body: {}, headers: { "retry-after": "60" } };
  const world = await modelScene({ fetch: false, chunks: 20, companies: 3, model: { intercept: () => down } });
  const question = new ThemeQuestion("Tariffs", MODEL.name);
  const asker = {
    lake: await world.open().createLake(),
    env: world.env,
    model: { name: MODEL.name, requestsPerMinute: 6000, workers: 1 },
    account: sharedInMemory(accountSchema.parse({})),
    signal: new AbortController().signal,
    isStopped: () => false,
  };
  const after = (hours, attempts) => {
    const tries = { since: Date.now() - hours * 3_600_000, attempts, strikes: 0 };
    return answerQuestions({ ...asker, tries }, question.answerSet, [question]);
  };
  expect(await after(72, 2)).toMatchObject({ stop: undefined, retry: { tries: { attempts: 3 } } });
  expect(await after(1, 100)).toMatchObject({ stop: undefined, retry: { delayMs: 60_000 } });
  expect((await after(72, 100)).stop).toMatchObject({ reason: "failed", message: expect.stringContaining("503") });
});
