// Uploads a file to the user's `my_files`. Each stage is recorded under the file's hash before the next begins.
import { readFileSync, statSync } from "node:fs";
import { basename } from "node:path";
import { z } from "zod";
import { codeOf } from "../../lib/basics/errors.js";
import { call } from "../../lib/bigdata/call.js";
import { publicationTimeOf } from "../../lib/documents/date.js";
import { MAX_FILE_BYTES, tooLarge } from "../../lib/documents/limits.js";
import { sha256Of } from "../../lib/documents/read.js";
import type { FileOutcome } from "../../lib/lake/documents/chores.js";
import type { Lake } from "../../lib/lake/lake.js";
import type { Caller } from "../../lib/paying/caller.js";
import { ApiError } from "../../lib/paying/errors.js";
import { isOutOfPatience, RetryLater, retryDelay, THROUGH_AN_OUTAGE } from "../../lib/paying/retry.js";
import { isoOf } from "../../lib/planning/windows.js";

const uploadSchema = z.object({
  /** The chore that began it, and when. */
  chore: z.string(),
  since: z.number(),
  stage: z.enum(["new", "created", "sending", "sent", "completed", "failed"]),
  attempts: z.int(),
  id: z.string().optional(),
  url: z.string().optional(),
  /** The file's own time, kept so that a retry need not read it again. */
  published: z.string().optional(),
});

type Upload = z.infer<typeof uploadSchema>;

interface UploadOptions {
  tags?: string[] | undefined;
  /** The day of publication, in place of the file's own. */
  date?: string | undefined;
}

const ROUTE = "/contents/v1/documents";
const created = z.object({ id: z.string(), url: z.string() });

export async function uploadFile(
  caller: Caller,
  lake: Lake,
  chore: string,
  path: string,
  { tags = [], date }: UploadOptions = {},
): Promise<FileOutcome> {
  const failed = (problem: string): FileOutcome => ({ path, added: 0, unchanged: 0, problems: [problem] });
  const sha = await sha256Of(path).catch((error: unknown) => ({ code: codeOf(error) }));
  if (typeof sha !== "string") return failed(`It cannot be read (${sha.code}).`);
  const { size } = statSync(path);
  if (size === 0 || size > MAX_FILE_BYTES)
    return failed(size === 0 ? "It is empty." : tooLarge("It", MAX_FILE_BYTES).message);

  const record = `state/api/uploads/${sha}.json`;
  return lake.locked(`${record}.lock`, async () => {
    const earlier = await lake.records.read(record, uploadSchema);
    const resumes = earlier && (earlier.stage !== "failed" || earlier.chore === chore);
    const upload: Upload = resumes ? earlier : { chore, since: Date.now(), stage: "new", attempts: 0 };
    if (upload.chore !== chore && upload.stage !== "completed")
      Object.assign(upload, { chore, since: Date.now(), attempts: 0 });
    const save = (changes: Partial<Upload>): Promise<void> =>
      lake.records.write(record, Object.assign(upload, changes));
    const patient = !isOutOfPatience(upload, THROUGH_AN_OUTAGE);
    try {
      await moveOn(caller, upload, { path, sha, tags, date }, save);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (!error.passing || !patient) return failed(`${error.message}.`);
      await save({ attempts: upload.attempts + 1 });
      throw new RetryLater(error.message, retryDelay(upload.attempts, error));
    }
    if (upload.stage === "failed") return failed("The service could not process it.");
    const own = Number(upload.chore === chore);
    if (upload.stage === "completed") return { path, id: upload.id, added: own, unchanged: 1 - own, problems: [] };
    if (!patient) return failed("The service has not finished with it. The same command goes on waiting.");
    await save({ attempts: upload.attempts + 1 });
    throw new RetryLater("Waiting for the service to process a file", retryDelay(upload.attempts));
  });
}

async function moveOn(
  caller: Caller,
  upload: Upload,
  file: { path: string; sha: string; tags: string[]; date: string | undefined },
  save: (changes: Partial<Upload>) => Promise<void>,
): Promise<void> {
  const ask = async <T>(schema: z.ZodType<T>, route: string, body?: object): Promise<T> => {
    const send = async () => ({ value: await caller.http.json(body ? "POST" : "GET", route, body) });
    const reply = schema.safeParse(await call(caller, { endpoint: "contents", price: {}, send }));
    if (!reply.success) throw new ApiError("broken", "The reply about an upload could not be read");
    return reply.data;
  };
  if (upload.stage === "new") {
    if (!file.date && !upload.published) {
      const time = await publicationTimeOf({ path: file.path, sha: file.sha });
      await save({ published: isoOf(Math.floor(time / 1000)) });
    }
    await save({
      ...(await ask(created, ROUTE, {
        file_name: basename(file.path),
        published_ts: file.date ? `${file.date}T00:00:00Z` : upload.published,
        ...(file.tags.length > 0 && { tags: file.tags }),
      })),
      stage: "created",
    });
  }
  if (upload.stage === "sending" || upload.stage === "sent") {
    const { status } = await ask(z.object({ status: z.string() }), `${ROUTE}/${encodeURIComponent(upload.id ?? "")}`);
    if (status === "completed" || status === "failed") await save({ stage: status, url: undefined });
    else if (status === "processing") await save({ stage: "sent" });
  }
  if (upload.stage !== "created" && upload.stage !== "sending") return;
  // Bytes that are sent again go to the same document, never to a second one.
  await save({ stage: "sending" });
  try {
    for await (const _ of await caller.http.signed(upload.url ?? "", { method: "PUT", body: readFileSync(file.path) }));
    await save({ stage: "sent" });
  } catch (error) {
    // The signed URL has expired.
    if (!(error instanceof ApiError && error.details.status === 403)) throw error;
    await save({ stage: upload.attempts < 10 ? "new" : "failed" });
  }
}
