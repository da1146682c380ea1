// Extraction over HTTP, in the formats of Kreuzberg Cloud.
import { z } from "zod";
import { InputError, messageOf } from "../../../lib/basics/errors.js";
import { sum } from "../../../lib/basics/lists.js";
import type { Tally } from "../../../lib/lake/documents/sent-documents.js";
import { bodyOf, checkLength, type Exchange, HttpError, sendJson } from "../http.js";
import { type Submission, submissionIn } from "./request.js";

const MAX_REQUEST_BYTES = 100 * 2 ** 20;
/** Requests are held in memory until their documents are stored. */
const MOST_BYTES_ARRIVING = 4 * MAX_REQUEST_BYTES;
const RETRY_AFTER_SECONDS = 5;

export interface DocumentIntake {
  /** Returns the jobs' ids, once they would survive a crash. */
  submit(submission: Submission): Promise<string[]>;
  view(id: string): Promise<object | undefined>;
  waiting(): Promise<number>;
  usage(start: string, end: string): Promise<Record<string, Tally>>;
  checkReady(): Promise<void>;
}

export const isProbe = (path: string): boolean => path === "/healthz" || path === "/readyz";
export const isJobRoute = (path: string): boolean =>
  isProbe(path) || /^\/v1\/(extract|usage|jobs|uploads)(\/|$)/.test(path);

export class JobRoutes {
  /** What the requests under way hold, and will add to the waiting jobs. */
  readonly #arriving = { bytes: 0, jobs: 0 };

  constructor(
    private readonly service: DocumentIntake,
    private readonly mostWaiting: number,
    private readonly log: (line: string) => void,
  ) {}

  async answer(exchange: Exchange): Promise<void> {
    const { request, response, url } = exchange;
    const route = `${request.method === "HEAD" ? "GET" : request.method} ${url.pathname}`;
    if (route === "POST /v1/extract")
      return sendJson(response, { job_ids: await this.#accept(exchange), status: "pending" }, 202);
    if (route === "GET /v1/usage") return sendJson(response, await this.#usage(url.searchParams));
    if (route === "GET /readyz") await this.service.checkReady().catch((error) => this.#unavailable(error));
    if (route === "GET /readyz" || route === "GET /healthz") return sendJson(response, { status: "ok" });
    if (url.pathname.startsWith("/v1/uploads"))
      throw new HttpError(404, "Presigned uploads are not supported. Send the documents to POST /v1/extract.");
    if (!route.startsWith("GET /v1/jobs/")) throw new HttpError(404, "No such route.");
    const id = z.uuid().safeParse(url.pathname.slice("/v1/jobs/".length).toLowerCase()).data;
    const job = id && (await this.service.view(id));
    if (!job) throw new HttpError(404, "There is no such job, or its result has expired.");
    sendJson(response, job);
  }

  async #accept({ request, response }: Exchange): Promise<string[]> {
    const busy = (why: string): HttpError => {
      response.setHeader("retry-after", RETRY_AFTER_SECONDS);
      return new HttpError(429, `${why}. Try again in a few seconds.`);
    };
    const checkRoom = async (jobs: number): Promise<void> => {
      if (jobs + (await this.service.waiting()) > this.mostWaiting)
        throw busy(`Only ${this.mostWaiting} jobs may be waiting`);
    };
    checkLength(request, MAX_REQUEST_BYTES);
    await checkRoom(1);
    const own = { bytes: 0, jobs: 0 };
    const hold = (bytes: number): void => {
      own.bytes += bytes;
      this.#arriving.bytes += bytes;
      if (this.#arriving.bytes > MOST_BYTES_ARRIVING) throw busy("Too much is being sent at once");
    };
    try {
      const body = await bodyOf(request, MAX_REQUEST_BYTES, hold);
      const submission = await submissionIn(body, request.headers["content-type"] ?? "");
      own.jobs = submission.documents.length;
      this.#arriving.jobs += own.jobs;
      await checkRoom(this.#arriving.jobs);
      return await this.service.submit(submission).catch((error) => this.#unavailable(error));
    } finally {
      this.#arriving.bytes -= own.bytes;
      this.#arriving.jobs -= own.jobs;
    }
  }

  #unavailable(error: unknown): never {
    if (error instanceof InputError) throw error;
    this.log(`Jobs cannot be taken: ${messageOf(error)}`);
    throw new HttpError(503, "The server cannot reach its storage or Temporal. Try again later.");
  }

  /** By default, of this month. The end is the first day that does not count. */
  async #usage(given: URLSearchParams): Promise<object> {
    const today = new Date();
    const firstOfMonth = (ahead: number): string =>
      new Date(Date.UTC(today.getUTCFullYear(), today.getUTCMonth() + ahead)).toJSON().slice(0, 10);
    const [start, end] = [given.get("start") ?? firstOfMonth(0), given.get("end") ?? firstOfMonth(1)];
    if (!z.array(z.iso.date()).safeParse([start, end]).success || start > end)
      throw new HttpError(400, "start and end must be days in order, as YYYY-MM-DD.");
    const byType = await this.service.usage(start, end);
    const total = (key: keyof Tally): number => sum(Object.values(byType), (own) => own[key]);
    return {
      period_start: start,
      period_end: end,
      total_pages: total("pages"),
      total_documents: total("documents"),
      total_failed: total("failed"),
      quota_limit: null,
      quota_remaining: null,
      by_mime_type: byType,
    };
  }
}
