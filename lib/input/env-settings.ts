// Decides what a `.env` file may set. Other programs keep their lines in the same file, so it sets only what we read:
// never PATH, NODE_OPTIONS, NODE_TLS_REJECT_UNAUTHORIZED or the like, which would change what runs and whom it trusts.
import { homedir } from "node:os";
import type { Env } from "../basics/env.js";
import { InputError } from "../basics/errors.js";
import { type EnvLine, readEnvLines } from "./env-file.js";

const OURS = /^(BIGDATA|TEMPORAL|SMART_BATCHING)_/i;
const PROXY = /^(HTTPS?|NO)_PROXY$/i;
/** Other programs read these too, so a line that we cannot read may be right for them. */
const SHARED = [
  /^(OPENAI|AWS)_/i,
  /^PG(HOST|PORT|USER|PASSWORD|PASSFILE|DATABASE|APPNAME|OPTIONS|SSL\w+)$/i,
  /^(HF_ENDPOINT|XDG_CACHE_HOME|XDG_STATE_HOME|NODE_EXTRA_CA_CERTS|TESSDATA_PREFIX|NO_COLOR)$/i,
  PROXY,
];
const HOLDS_A_PATH = /(_PATH|_HOME|_CERTS|FILE|_PREFIX|^PGSSL\w*(CERT|KEY))$/;

export interface EnvSettings {
  /** What the environment lacks, to be added to it. */
  variables: Record<string, string>;
  /** The other variables that hold a web address, since `--notify env:NAME` can name any. */
  addresses: Record<string, string>;
  /** They never show a value. */
  warnings: string[];
}

export function readEnvSettings(path: string, env: Env): EnvSettings {
  const settings: EnvSettings = { variables: {}, addresses: {}, warnings: [] };
  const earlier = new Map<string, string>();
  for (const line of readEnvLines(path)) {
    const isRead = OURS.test(line.name) || SHARED.some((pattern) => pattern.test(line.name));
    if (line.value === undefined) {
      const problem = `Line ${line.number} of ${path} cannot be read. Write it as NAME=value, and close any quote.`;
      if (OURS.test(line.name)) throw new InputError(problem);
      if (isRead && env[line.name] === undefined) settings.warnings.push(problem);
      continue;
    }
    const name = isRead && !PROXY.test(line.name) ? line.name.toUpperCase() : line.name;
    const value = expand({ ...line, name }, (other) => env[other] ?? earlier.get(other));
    earlier.set(line.name, value);
    if (isSet(name, env)) continue;
    if (isRead) settings.variables[name] = value;
    else if (/^https?:\/\//i.test(value)) settings.addresses[name] = value;
  }
  return settings;
}

/** The environment's proxy overrides the file's, in whichever case each is spelled. */
function isSet(name: string, env: Env): boolean {
  const spellings = PROXY.test(name) ? [name.toLowerCase(), name.toUpperCase()] : [name];
  return spellings.some((spelling) => env[spelling] !== undefined);
}

/** Reads `${NAME}`, `${NAME:-default}` and `~/` as Compose and shells do. What names no variable stays as it is. */
function expand({ name, value = "", isLiteral }: EnvLine, valueOfOther: (name: string) => string | undefined): string {
  // Earlier releases took the lake's place as it was written, and their lakes must still be found.
  if (isLiteral || name === "SMART_BATCHING_DATA") return value;
  const text = value.replace(/\$\{(\w+)(?::-([^}]*))?\}/g, (whole, other: string, otherwise?: string) => {
    const known = valueOfOther(other);
    return otherwise === undefined ? (known ?? whole) : known || otherwise;
  });
  return HOLDS_A_PATH.test(name) ? text.replace(/^~(?=\/)/, () => homedir()) : text;
}
