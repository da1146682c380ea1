// The connection to S3: requests, listings, and what their failures mean.
import { ListObjectsV2Command, type S3Client } from "@aws-sdk/client-s3";
import { z } from "zod";
import type { Env } from "../../basics/env.js";
import { codeOf, InputError } from "../../basics/errors.js";
import { adviceFor } from "../../paying/network.js";
import type { OpenOptions } from "../storage.js";
import { createClient, customEndpoint } from "./bucket-settings.js";
import { AccessRefused, Unavailable } from "./errors.js";
import type { Location } from "./location.js";
import { Outages, tryBriefly } from "./outage.js";

const OPENING_TIMEOUT_MS = 8_000;
const CREDENTIALS = "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE";
const WRONG_CREDENTIAL = /^(InvalidAccessKeyId|SignatureDoesNotMatch|InvalidToken|ExpiredToken|TokenRefreshRequired)$/;
const WRONG_REGION = /^(AuthorizationHeaderMalformed|PermanentRedirect|IllegalLocationConstraintException)$/;
/** A server that is starting may not know its buckets yet, and a frozen process sends an old signature. */
const PASSING = /^(NoSuchBucket|NoSuchUpload|RequestTimeout|RequestTimeTooSkewed|IncompleteBody|OperationAborted)$/;

/** The reason of a failure on the way to the server, whose message says what to set. */
const ON_THE_WAY = "OnTheWay";

const namesRegion = z.object({
  $metadata: z.object({ httpStatusCode: z.literal([301, 307, 400]) }),
  $response: z.object({ headers: z.object({ "x-amz-bucket-region": z.string().regex(/^[a-z0-9-]+$/) }) }),
});

const listedObject = z.object({ Key: z.string(), ETag: z.string(), Size: z.number(), LastModified: z.date() });

export interface StoredObject {
  /** Within the lake. */
  key: string;
  etag: string;
  size: number;
  modified: Date;
}

export interface Listing {
  objects: StoredObject[];
  /** Keys, each with a slash at its end. */
  folders: string[];
}

/** The object is not as the request supposed: it has been replaced, created or removed. */
export class ObjectChanged extends Error {}

export class Bucket {
  /** Names it in messages. */
  readonly name: string;
  readonly outages: Outages;
  readonly #endpointVariable: string;
  readonly #env: Env;
  /** Where a refusal has said that the bucket is. */
  #namedRegion: string | undefined;

  private constructor(
    private client: S3Client,
    readonly location: Location,
    { env, log }: OpenOptions,
  ) {
    const endpoint = customEndpoint(env);
    this.name = `The S3 bucket ${location.bucket}${endpoint ? ` at ${endpoint.url.origin}` : ""}`;
    this.#endpointVariable = endpoint?.variable ?? "AWS_ENDPOINT_URL";
    this.#env = env;
    this.outages = new Outages(this.name, log);
  }

  static async create(location: Location, options: OpenOptions): Promise<Bucket> {
    return new Bucket(await createClient(options.env), location, options);
  }

  /** The first contact. A failure here is taken for a wrong setting. Gives the folders at the top of the lake. */
  async open(): Promise<string[]> {
    try {
      const list = () => this.list("", { signal: AbortSignal.timeout(OPENING_TIMEOUT_MS), limit: 1000 });
      const listInItsRegion = () =>
        list().catch(async (error: unknown) => ((await this.#moveToNamedRegion()) ? list() : Promise.reject(error)));
      return (await tryBriefly(listInItsRegion)).folders;
    } catch (error) {
      throw error instanceof AccessRefused ? error : this.#wrongSetting(error);
    }
  }

  /** What names an object in a request. */
  address(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.location.bucket, Key: this.location.prefix + key };
  }

  /** One try. `doing` completes "does not allow this credential to". */
  async attempt<T>(doing: string, request: (client: S3Client) => Promise<T>): Promise<T> {
    try {
      return await request(this.client);
    } catch (error) {
      this.#namedRegion = namesRegion.safeParse(error).data?.$response.headers["x-amz-bucket-region"];
      throw this.#translate(error, doing);
    }
  }

  /** One try at what begins with `start`. */
  async list(start: string, options: { deep?: boolean; limit?: number; signal?: AbortSignal } = {}): Promise<Listing> {
    const { bucket, prefix } = this.location;
    const listing: Listing = { objects: [], folders: [] };
    let token: string | undefined;
    do {
      const command = new ListObjectsV2Command({
        Bucket: bucket,
        Prefix: prefix + start,
        Delimiter: options.deep ? undefined : "/",
        MaxKeys: options.limit,
        ContinuationToken: token,
      });
      const page = await this.attempt("list", (client) => client.send(command, { abortSignal: options.signal }));
      // Any web server can answer 200, and that must not be read as an empty lake.
      if (page.Name === undefined) throw new Unavailable("the answer is not that of an S3 server", "NotS3");
      for (const item of page.Contents ?? []) {
        if (item.Key?.endsWith("/")) continue;
        const { Key, ETag, Size, LastModified } = listedObject.parse(item);
        listing.objects.push({ key: Key.slice(prefix.length), etag: ETag, size: Size, modified: LastModified });
      }
      for (const { Prefix = "" } of page.CommonPrefixes ?? []) listing.folders.push(Prefix.slice(prefix.length));
      token = page.NextContinuationToken;
    } while (token && options.limit === undefined);
    return listing;
  }

  /** One try. It lists, because the 404 of a HEAD does not say whether the object or the whole bucket is missing. */
  async find(key: string): Promise<StoredObject | undefined> {
    const { objects } = await this.list(key, { limit: 1, deep: true });
    return objects.find((object) => object.key === key);
  }

  close(): void {
    this.outages.stopWaiting();
    this.client.destroy();
  }

  /** The client could follow such a redirect by itself, but would forget it, and so send every request twice. */
  async #moveToNamedRegion(): Promise<boolean> {
    if (!this.#namedRegion || this.#namedRegion === (await this.client.config.region())) return false;
    this.client.destroy();
    this.client = await createClient(this.#env, this.#namedRegion);
    return true;
  }

  /** Keeps only the failure's name, since a server's message can repeat the key and the signature. */
  #translate(error: unknown, doing: string): Error {
    const { name = "Error", $metadata } = error as { name?: string; $metadata?: { httpStatusCode?: number } };
    const status = $metadata?.httpStatusCode;
    const advice = adviceFor(error);
    if (advice) return new Unavailable(advice, ON_THE_WAY);
    if (name === "AbortError") return new Unavailable("no answer in time", name);
    if (status === undefined || status < 300) return new Unavailable(codeOf(error) ?? name, name);
    if (status === 412 || name === "NoSuchKey" || name === "ConditionalRequestConflict") return new ObjectChanged();
    const summary = `${status} ${name}`;
    const isBusy = (status >= 500 && status !== 501) || status === 408 || status === 429;
    // A proxy whose server is away answers in its own words, which the client cannot name.
    const isFromProxy = status === 404 && name !== "NoSuchKey";
    if (isBusy || isFromProxy || [PASSING, WRONG_CREDENTIAL, WRONG_REGION].some((names) => names.test(name))) {
      return new Unavailable(summary, name);
    }
    if (status === 401 || status === 403) {
      return new AccessRefused(
        `${this.name} does not allow this credential to ${doing} (${summary}). Grant that, or correct ${CREDENTIALS}.`,
      );
    }
    return new Error(`${this.name} refused to ${doing} (${summary}).`);
  }

  #wrongSetting(error: unknown): InputError {
    const { reason, message } = error instanceof Unavailable ? error : { reason: "", message: "an unexpected answer" };
    if (reason === ON_THE_WAY) return new InputError(`${this.name} cannot be reached. ${message}.`);
    if (reason === "NoSuchBucket") {
      return new InputError(`${this.name} does not exist. Create it, or correct --data or SMART_BATCHING_DATA.`);
    }
    if (reason === "CredentialsProviderError") {
      return new InputError(`${this.name} needs a credential, and none was found. Set ${CREDENTIALS}.`);
    }
    if (WRONG_CREDENTIAL.test(reason)) {
      return new InputError(`${this.name} refused the credential (${message}). Correct ${CREDENTIALS}.`);
    }
    if (WRONG_REGION.test(reason)) {
      return new InputError(`${this.name} is in another region (${message}). Correct AWS_REGION.`);
    }
    return new InputError(
      `${this.name} cannot be reached (${message}). Start its server, or correct the address in ${this.#endpointVariable}.`,
    );
  }
}
