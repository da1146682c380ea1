// A real PostgreSQL and a real S3 server on loopback, for the tests and the benchmarks.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import {
  CreateBucketCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  PutObjectCommand,
  paginateListObjectsV2,
  S3Client,
} from "@aws-sdk/client-s3";
import pg from "pg";
import { PASSWORD, postgresServer } from "./servers/postgres.js";
import { temporaryFolder, untilAnswers } from "./servers/process.js";
import { KEYS, READER_KEYS, s3Server } from "./servers/seaweedfs.js";

const BUCKET = "lakes";

export interface Addresses {
  endpoint: string;
  databaseUrl: string;
  /** Removed with the servers. */
  folder: string;
}

export interface CloudLocation {
  /** For `--data`. No other location has its prefix. */
  data: string;
  /** Also gives the location a cache and a state folder of its own. */
  env: Record<string, string>;
  /** Over `env`, a credential that can only read and list. */
  readOnlyEnv: Record<string, string>;
  /** Goes round the product. Keys are within the lake. */
  s3: {
    list(start?: string): Promise<string[]>;
    get(key: string): Promise<Buffer>;
    put(key: string, body: string | Buffer): Promise<void>;
    delete(key: string): Promise<void>;
  };
  sql(text: string, values?: unknown[]): Promise<Record<string, unknown>[]>;
}

export type Which = "postgres" | "s3";

export interface Servers {
  addresses: Addresses;
  location(): CloudLocation;
  /** Kills with SIGKILL. */
  stop(which: Which): Promise<void>;
  /** Starts on the same port and data, and waits until it answers. */
  start(which: Which): Promise<void>;
  /** The servers also end with this process, however that ends, and do not keep it alive. */
  close(): Promise<void>;
}

let shared: Promise<Addresses> | undefined;

/** An empty place for a lake, on servers that others use too. */
export async function cloudLocation(): Promise<CloudLocation> {
  shared ??= sharedAddresses();
  return locationOn(await shared);
}

async function sharedAddresses(): Promise<Addresses> {
  // Set by the global set-up of the tests, which hands out the pair that their files share.
  const broker = process.env.TEST_SERVERS_BROKER;
  if (!broker) return (await ownServers()).addresses;
  const response = await fetch(broker);
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()) as Addresses;
}

/** A pair for the caller alone, who may stop them. */
export async function ownServers(): Promise<Servers> {
  const folder = temporaryFolder();
  const [postgres, s3] = await Promise.all([postgresServer(folder.path), s3Server(folder.path)]);
  const addresses = {
    endpoint: `http://127.0.0.1:${s3.port}`,
    databaseUrl: `postgres://lake:${PASSWORD}@127.0.0.1:${postgres.port}/postgres`,
    folder: folder.path,
  };
  const servers = { postgres, s3 };
  const probes = { postgres: () => sql(addresses, "select 1"), s3: () => probeBucket(addresses) };
  const start = (which: Which): Promise<void> => untilAnswers(servers[which], probes[which]);
  const close = async (): Promise<void> => {
    await Promise.all([postgres.end(), s3.end()]);
    folder.remove();
  };
  const started = [start("postgres"), start("s3")];
  if ((await Promise.allSettled(started)).some(({ status }) => status === "rejected")) await close();
  await Promise.all(started);
  return { addresses, location: () => locationOn(addresses), stop: (which) => servers[which].kill(), start, close };
}

function locationOn(addresses: Addresses): CloudLocation {
  const prefix = `lake-${randomBytes(6).toString("hex")}`;
  return {
    data: `s3://${BUCKET}/${prefix}`,
    env: {
      AWS_ACCESS_KEY_ID: KEYS.accessKeyId,
      AWS_SECRET_ACCESS_KEY: KEYS.secretAccessKey,
      AWS_REGION: "us-east-1",
      AWS_EC2_METADATA_DISABLED: "true",
      AWS_ENDPOINT_URL: addresses.endpoint,
      // It would take precedence, if the developer had it set.
      AWS_ENDPOINT_URL_S3: "",
      AWS_SESSION_TOKEN: "",
      SMART_BATCHING_DATABASE_URL: addresses.databaseUrl,
      SMART_BATCHING_CACHE_DIR: join(addresses.folder, prefix, "cache"),
      XDG_STATE_HOME: join(addresses.folder, prefix, "state"),
    },
    readOnlyEnv: { AWS_ACCESS_KEY_ID: READER_KEYS.accessKeyId, AWS_SECRET_ACCESS_KEY: READER_KEYS.secretAccessKey },
    s3: objectsUnder(addresses, `${prefix}/`),
    sql: (text, values) => sql(addresses, text, values),
  };
}

function objectsUnder(addresses: Addresses, prefix: string): CloudLocation["s3"] {
  const client = clientOf(addresses);
  const at = (key: string) => ({ Bucket: BUCKET, Key: prefix + key });
  return {
    async list(start = "") {
      const keys: string[] = [];
      for await (const page of paginateListObjectsV2({ client }, { Bucket: BUCKET, Prefix: prefix + start })) {
        for (const { Key = "" } of page.Contents ?? []) keys.push(Key.slice(prefix.length));
      }
      return keys.sort();
    },
    async get(key) {
      const { Body } = await client.send(new GetObjectCommand(at(key)));
      return Buffer.from((await Body?.transformToByteArray()) ?? []);
    },
    async put(key, body) {
      await client.send(new PutObjectCommand({ ...at(key), Body: body }));
    },
    async delete(key) {
      await client.send(new DeleteObjectCommand(at(key)));
    },
  };
}

/** The server listens some time before it can store anything. */
async function probeBucket(addresses: Addresses): Promise<void> {
  const client = clientOf(addresses);
  await client.send(new CreateBucketCommand({ Bucket: BUCKET })).catch((error: Error) => {
    if (!error.name.startsWith("BucketAlready")) throw error;
  });
  const objects = objectsUnder(addresses, "");
  await objects.put("ready", Buffer.alloc(10_000));
  await objects.get("ready");
}

function clientOf({ endpoint }: Addresses): S3Client {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  return new S3Client({ endpoint, region: "us-east-1", credentials: { ...KEYS }, forcePathStyle: true });
}

async function sql({ databaseUrl }: Addresses, text: string, values?: unknown[]): Promise<Record<string, unknown>[]> {
  const client = new pg.Client({ connectionString: databaseUrl, ssl: false });
  client.on("error", () => {});
  try {
    await client.connect();
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}
