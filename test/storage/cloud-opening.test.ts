import { once } from "node:events";
import { createServer } from "node:http";
import { inspect } from "node:util";
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { InputError } from "../../lib/basics/errors.js";
import { randomId } from "../../lib/storage/files.js";
import { isReadOnly } from "../../lib/storage/scratch.js";
import { freePort } from "../support/servers/process.js";
import { cloudLocation } from "../support/servers.js";
import { contentOf, open, put, times } from "./support.js";

const SECRET = "marked-secret";
const URL_VARIABLE = "SMART_BATCHING_DATABASE_URL";

const databaseWith = (place, parts) => ({
  [URL_VARIABLE]: Object.assign(new URL(place.env[URL_VARIABLE]), parts).href,
});

async function emptyDatabase(place) {
  const name = `empty_${randomId()}`;
  await place.sql(`create database ${name}`);
  return databaseWith(place, { pathname: name });
}

async function answering(respond) {
  const server = createServer(respond);
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return { AWS_ENDPOINT_URL: `http://127.0.0.1:${server.address().port}` };
}

test("names the setting that is wrong, and shows no secret", async () => {
  const place = await cloudLocation();
  const closed = await freePort();
  const echo = await answering((request, response) => {
    const message = `${request.headers.authorization} ${SECRET}`;
    response.writeHead(403).end(`<Error><Code>SignatureDoesNotMatch</Code><Message>${message}</Message></Error>`);
  });
  const website = await answering((_request, response) => response.end("<html><p>Welcome</p></html>"));
  const cases = [
    [/cannot be reached.*AWS_ENDPOINT_URL/, { AWS_ENDPOINT_URL: `http://127.0.0.1:${closed}` }],
    [/cannot be reached.*AWS_ENDPOINT_URL/, website],
    [/AWS_ENDPOINT_URL is not/, { AWS_ENDPOINT_URL: `http://key:${SECRET}@127.0.0.1:${closed}` }],
    [/refused the credential.*AWS_SECRET_ACCESS_KEY/, { AWS_SECRET_ACCESS_KEY: SECRET }],
    [/refused the credential.*AWS_ACCESS_KEY_ID/, { AWS_ACCESS_KEY_ID: SECRET }],
    [/refused the credential/, echo],
    [/bucket absent .* does not exist.*--data/, {}, "s3://absent/lake"],
    [/bucket's name/, {}, `s3://key:${SECRET}@lakes/lake`],
    [/prefix/, {}, `s3://lakes/lake?X-Amz-Signature=${SECRET}`],
    [/gs:\/\/ address/, {}, "gs://lakes/lake"],
    [/Set SMART_BATCHING_DATABASE_URL/, { [URL_VARIABLE]: "" }],
    [/database .* cannot be reached.*DATABASE_URL/, databaseWith(place, { port: closed })],
    [/refused the user or password.*DATABASE_URL/, databaseWith(place, { password: SECRET })],
    [/"absent" does not exist.*DATABASE_URL/, databaseWith(place, { pathname: "absent" })],
    [/DATABASE_URL is not/, { [URL_VARIABLE]: `postgres://127.0.0.1:${closed}/${SECRET}@127.0.0.1/lake` }],
    [/DATABASE_URL is not/, { [URL_VARIABLE]: `host=127.0.0.1 password=${SECRET}` }],
    [/SMART_BATCHING_CACHE_LIMIT/, { SMART_BATCHING_CACHE_LIMIT: "plenty" }],
  ];
  const secrets = [SECRET, "Signature=", place.env.AWS_SECRET_ACCESS_KEY, new URL(place.env[URL_VARIABLE]).password];
  await times(cases.length, async (index) => {
    const [message, env, data = place.data] = cases[index];
    const error = await open({ ...place, data }, { env }).catch((thrown) => thrown);
    expect(error, String(message)).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
    for (const secret of secrets) expect(inspect(error, { depth: null, showHidden: true })).not.toContain(secret);
  });
});

test("takes the database from the PG variables", async () => {
  const place = await cloudLocation();
  await (await open(place)).records.write("a.json", "1");
  const { hostname, port, username, password } = new URL(place.env[URL_VARIABLE]);
  const env = { PGHOST: hostname, PGPORT: port, PGUSER: username, PGPASSWORD: password, PGDATABASE: "postgres" };
  for (const url of ["", `postgres://${hostname}`]) {
    const { records } = await open(place, { env: { ...env, PGSSLMODE: "disable", [URL_VARIABLE]: url } });
    expect(await records.read("a.json")).toBe("1");
  }
});

test("migrates once when many start together, and refuses a later schema", async () => {
  const place = await cloudLocation();
  const env = await emptyDatabase(place);
  const storages = await times(8, () => open(place, { env }));
  expect((await times(8, (index) => storages[index].records.create("a.json", "1"))).filter(Boolean)).toHaveLength(1);

  const client = new pg.Client(env[URL_VARIABLE]);
  await client.connect();
  await client.query("insert into smart_batching.migrations values (1000, now())").finally(() => client.end());
  await expect(open(place, { env })).rejects.toThrow(/schema version 1000.*Upgrade/);
});

test("refuses a database that does not know the bucket's tables", async () => {
  const place = await cloudLocation();
  const env = await emptyDatabase(place);
  await open(place, { env });
  await put(await open(place), "chunks/screen=a/month=2024-01/data.parquet", "rows");
  await expect(open(place, { env })).rejects.toThrow(/has no record of that lake.*SMART_BATCHING_DATABASE_URL/);
  await expect(open(place)).resolves.toBeDefined();
});

test("lets a read-only credential read, and stops it at its first write of any kind", async () => {
  const place = await cloudLocation();
  const writer = await open(place);
  await put(writer, "gaps/a.parquet", "rows");
  await writer.records.write("a.json", "1");
  const role = `reader_${randomId()}`;
  await place.sql(`create role ${role} login password '${SECRET}' in role pg_read_all_data`);

  for (const [env, message] of [
    [place.readOnlyEnv, /bucket .* does not allow this credential to write/],
    [databaseWith(place, { username: role, password: SECRET }), /database .* does not allow this/],
  ]) {
    const reader = await open(place, { env: { ...env, SMART_BATCHING_CACHE_LIMIT: "0" } });
    expect([await reader.records.read("a.json"), await contentOf(reader, "gaps/a.parquet")]).toEqual(["1", "rows"]);
    const error = await reader.records.write("a.json", "2").catch((thrown) => thrown);
    expect(error.message).toMatch(message);
    expect([error instanceof InputError, isReadOnly(error)]).toEqual([true, true]);
  }
});

test("writes nothing to a server that ignores conditions", async () => {
  const place = await cloudLocation();
  const env = await answering((_request, response) =>
    response.end("<ListBucketResult><Name>lakes</Name></ListBucketResult>"),
  );
  const { records } = await open(place, { env });
  await expect(records.write("a.json", "1")).rejects.toThrow("ignores If-Match");
});
