// What to set when the first contact with the database fails. Managed servers word the same refusal in several ways.
import { InputError } from "../../basics/errors.js";
import { DATABASE_URL } from "./database-settings.js";

/** The first whose sign matches the failure's code and message applies. */
const REFUSALS = [
  {
    sign: /no encryption|SSL off|SSL (connection is )?required|connection is insecure/i,
    problem: "takes no connection without TLS",
    next: `Add ?sslmode=require to ${DATABASE_URL}, or set PGSSLMODE=require`,
  },
  {
    sign: /SELF_SIGNED_CERT|UNABLE_TO_(GET_ISSUER_CERT|VERIFY_LEAF_SIGNATURE)/,
    problem: "has a certificate from an unknown authority",
    next: "Name your provider's CA bundle in PGSSLROOTCERT, or use sslmode=require without one, which encrypts but does not check",
  },
  {
    sign: /ERR_TLS_CERT_ALTNAME_INVALID/,
    problem: "has a certificate for another name",
    next: `Use that name in ${DATABASE_URL}, or sslmode=verify-ca`,
  },
  {
    sign: /CERT_HAS_EXPIRED|CERT_NOT_YET_VALID/,
    problem: "has a certificate that is not valid today",
    next: "Renew it and the bundle in PGSSLROOTCERT, or set this machine's clock",
  },
  {
    sign: /does not support SSL/,
    problem: "does not offer TLS",
    next: `Turn it on there, or set sslmode=disable in ${DATABASE_URL}`,
  },
  {
    sign: /client certificate|certificate (authentication|required)/i,
    problem: "wants a client certificate",
    next: "Name it in PGSSLCERT, and its key in PGSSLKEY",
  },
  {
    sign: /pg_hba\.conf/,
    problem: "does not admit this user from this machine",
    next: "Allow it in the server's pg_hba.conf, or in your provider's list of addresses",
  },
  {
    sign: /^28|SASL/,
    problem: "refused the user or password",
    next: `Correct ${DATABASE_URL}, or PGUSER and PGPASSWORD`,
  },
  {
    sign: /^3D/,
    problem: "was not found on its server",
    next: `Create it, or correct its name in ${DATABASE_URL} or PGDATABASE`,
  },
  {
    sign: /^53300/,
    problem: "has no connection free",
    next: "Raise its max_connections, or run fewer workers: each takes up to 7",
  },
  {
    sign: /ETIMEDOUT|timeout/i,
    problem: "cannot be reached",
    next: `Let this machine through its firewall or security group, or correct its address in ${DATABASE_URL}`,
  },
];

const NO_SERVER = {
  problem: "cannot be reached",
  next: `Start it, or correct its address in ${DATABASE_URL}, or PGHOST and PGPORT`,
};

export const knownRefusal = (code: string, message: string) =>
  REFUSALS.find(({ sign }) => sign.test(`${code} ${message}`));

export function wrongSetting(database: string, code: string, message: string): InputError {
  const { problem, next } = knownRefusal(code, message) ?? NO_SERVER;
  return new InputError(`${database} ${problem} (${message}). ${next}.`);
}
