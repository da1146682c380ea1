// Reads the database's address from SMART_BATCHING_DATABASE_URL, and whatever that leaves out from the PG* variables.

import type { ClientConfig } from "pg";
import { parse, toClientConfig } from "pg-connection-string";
import type { Env } from "../../basics/env.js";
import { codeOf, InputError } from "../../basics/errors.js";

export const DATABASE_URL = "SMART_BATCHING_DATABASE_URL";
const FORM = "postgres://USER:PASSWORD@HOST:5432/DATABASE";
const TLS_VARIABLES = { sslmode: "PGSSLMODE", sslrootcert: "PGSSLROOTCERT", sslcert: "PGSSLCERT", sslkey: "PGSSLKEY" };

export function databaseSettings(env: Env): ClientConfig {
  const url = env[DATABASE_URL]?.trim();
  if (!url && !env.PGHOST && !env.PGDATABASE) {
    throw new InputError(`A lake in S3 keeps its ledger in a PostgreSQL database. Set ${DATABASE_URL} to ${FORM}.`);
  }
  const given = parseUrl(url || "postgres://", env);
  return {
    application_name: env.PGAPPNAME || "smart-batching",
    options: env.PGOPTIONS,
    ...given,
    host: given.host || env.PGHOST || "localhost",
    port: given.port || Number(env.PGPORT || 5432),
    user: given.user || env.PGUSER,
    password: given.password || env.PGPASSWORD,
    database: given.database || env.PGDATABASE,
  };
}

function parseUrl(url: string, env: Env): ClientConfig {
  const malformed = new InputError(
    `${DATABASE_URL} is not of the form ${FORM}. Correct it, and percent-encode any of / ? # @ in the password.`,
  );
  // A password with a bare slash would be read as a port and a database, and then be shown as such.
  const spillsPassword = /^[^/]*\/\/[^/?#@]*:[^/?#@]*[/?#].*@|@[^/?#]*(#|\/[^?]*@|\?[^=]*@)/.test(url);
  if (!/^postgres(ql)?:\/\//.test(url) || spillsPassword) throw malformed;
  const whole = withSystemAuthorities(withTlsVariables(url, env));
  if (whole.includes("sslmode=verify-ca") && !whole.includes("sslrootcert=")) {
    throw new InputError("sslmode=verify-ca needs the database's CA bundle. Name its file in PGSSLROOTCERT.");
  }
  try {
    return toClientConfig(parse(whole, { useLibpqCompat: !url.includes("uselibpqcompat=") }));
  } catch (error) {
    if (codeOf(error) !== "ENOENT" && codeOf(error) !== "EACCES") throw malformed;
    throw new InputError(
      `A certificate for the database cannot be read. Correct its path in ${DATABASE_URL} or PGSSL*.`,
    );
  }
}

/** Providers hand out `sslrootcert=system`, which names no file but the usual authorities, and means a full check. */
function withSystemAuthorities(url: string): string {
  const start = url.indexOf("?") + 1;
  const parameters = new URLSearchParams(url.slice(start));
  if (start === 0 || parameters.get("sslrootcert") !== "system") return url;
  parameters.delete("sslrootcert");
  parameters.set("sslmode", "verify-full");
  return url.slice(0, start) + parameters;
}

function withTlsVariables(url: string, env: Env): string {
  const added = new URLSearchParams();
  for (const [parameter, variable] of Object.entries(TLS_VARIABLES)) {
    const value = env[variable];
    if (value && !url.includes(`${parameter}=`)) added.set(parameter, value);
  }
  if (added.size === 0) return url;
  return `${url}${url.includes("?") ? "&" : "?"}${added}`;
}
