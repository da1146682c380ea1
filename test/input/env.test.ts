// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are lines of .env files
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { homedir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { readEnvSettings } from "../../lib/input/env-settings.js";
import { certificateFor } from "../support/certificates.js";
import { folder, scene } from "../support/scene.js";

function read(content, env = {}) {
  const path = join(folder(), ".env");
  writeFileSync(path, content);
  return readEnvSettings(path, env);
}

/** Words of the manual that look like settings of the command, and are not. */
const NOT_SETTINGS = [
  /^(SEC|RP|RETURNS|OTHER|VALID|VOLUME)_|_(ID|CALL|REPORT|NOTE)$(?<!ACCESS_KEY_ID)/,
  /^(URL_STYLE|USE_SSL)$/,
  // For a model's server.
  /^OLLAMA_CONTEXT_LENGTH$/,
  // For the tests, and for Compose itself.
  /^(CHROMIUM_PATH|CRASH_KILLS|PROMISE_\w+|POSTGRES_PASSWORD|S3_PASSWORD|OCR_LANGUAGES)$/,
  // Named as what `.env` cannot set.
  /^NODE_OPTIONS$/,
];

test("every variable that the manual names works from .env", () => {
  const pages = ["README.md", ...readdirSync("docs").map((name) => join("docs", name))];
  const manual = pages.flatMap((page) => (page.endsWith(".md") ? readFileSync(page, "utf8") : [])).join("\n");
  const words = manual.match(/\b([A-Z][A-Z0-9]*_[A-Z0-9_*]+|PG[A-Z*]+|[a-z]+_proxy)/g);
  const names = [...new Set(words.map((word) => word.replace("*", "MODE")))].filter(
    (name) => !NOT_SETTINGS.some((pattern) => pattern.test(name)),
  );
  expect(names).toEqual(expect.arrayContaining(["OPENAI_API_KEY", "AWS_ACCESS_KEY_ID", "PGSSLMODE", "HF_ENDPOINT"]));

  const { variables, addresses } = read(names.map((name) => `${name}=https://a.test`).join("\n"));
  const webhooks = [...manual.matchAll(/env:(\w+)/g)].map(([, name]) => name);
  const works = (name) => name in (webhooks.includes(name) ? addresses : variables);
  expect(names.filter((name) => !works(name))).toEqual([]);
});

test(".env is read as shells, editors and word processors leave it", () => {
  const text =
    '# a note\r\nOTHER="two\r\nBIGDATA_X=lines"\r\nexport BIGDATA_API_KEY = “a#b” \r\nbigdata_api_base_url=http://x/#y # why\r\n';
  expect(read(Buffer.from(`\uFEFF${text}`, "utf16le")).variables).toEqual({
    BIGDATA_API_KEY: "a#b",
    BIGDATA_API_BASE_URL: "http://x/#y",
  });
  expect(() => read('\nBIGDATA_API_KEY="secret\n')).toThrow(/^Line 2 of \S+ cannot be read[^"]*$/);
});

test("other programs' lines set nothing, stop nothing and swallow nothing", () => {
  const { variables, warnings } = read(
    [
      "PATH=/nowhere\nNODE_OPTIONS=--require=x\nNODE_TLS_REJECT_UNAUTHORIZED=0\nLD_PRELOAD=x\nHOME=/x\nPGADMIN_PORT=1",
      '[section]\nsource other.env\nGREETING="never closed\nOPENAI_API_KEY="key"\nAWS_PROFILE="secret',
    ].join("\n"),
  );
  expect(variables).toEqual({ OPENAI_API_KEY: "key" });
  expect(warnings).toEqual([expect.stringMatching(/^Line 11 of \S+ cannot be read[^"]*$/)]);
});

test("the environment overrides the file, and its proxy does in either case", () => {
  const text = "OPENAI_API_KEY=file\nhttps_proxy=http://file\nno_proxy=a.test\nHOOK=https://file";
  expect(read(text, { OPENAI_API_KEY: "", HTTPS_PROXY: "http://env", HOOK: "https://env" })).toEqual({
    variables: { no_proxy: "a.test" },
    addresses: {},
    warnings: [],
  });
});

test.each([
  ["GATE=http://p:1\nhttps_proxy=${GATE}", "http://p:1"],
  ["AWS_REGION=${REGION:-eu-west-1}", "eu-west-1"],
  ["A=1\nPGPASSWORD='${A}'", "${A}"],
  ["PGPASSWORD=~/a$b${c}", "~/a$b${c}"],
  ["XDG_CACHE_HOME=~/cache", `${homedir()}/cache`],
  ['NODE_EXTRA_CA_CERTS="C:\\new\\ca.pem"', "C:\\new\\ca.pem"],
  ['TEMPORAL_TLS_CLIENT_CERT_DATA="-----BEGIN\\nAA==\nEND" # ours', "-----BEGIN\nAA==\nEND"],
])("%j gives %j", (text, value) => {
  expect(Object.values(read(text).variables)).toEqual([value]);
});

test("a run finds its webhook, and the authority of its certificate, in .env", async () => {
  const { cli, runArgs, write } = await scene({ chunks: 20 });
  const { authority, key, cert } = certificateFor("IP:127.0.0.1");
  const posts = [];
  const server = createServer({ key, cert }, (request, response) => response.end(String(posts.push(request.url))));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  write(".env", `team_hook=https://127.0.0.1:${server.address().port}/hook\nNODE_EXTRA_CA_CERTS=${authority}\n`);

  const args = runArgs("--in-process", "--notify", "env:team_hook", "--notify-on", "always");
  const { code } = await cli(args, { NODE_EXTRA_CA_CERTS: undefined });
  expect([code, posts]).toEqual([0, ["/hook"]]);
});
