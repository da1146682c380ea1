// A stand-in for the first exchange with a managed PostgreSQL, which forces TLS and has its own authority.
import { createServer } from "node:net";
import { TLSSocket } from "node:tls";
import { expect, test } from "vitest";
import { InputError } from "../../lib/basics/errors.js";
import { Database } from "../../lib/storage/cloud/database.js";
import { certificateFor } from "../support/certificates.js";
import { listening } from "../support/proxy.js";

const TLS_REQUEST_LENGTH = 8;
const NO_ENTRY = 'no pg_hba.conf entry for host "192.0.2.1", user "lake", database "lake"';

function refuse(socket, code, message) {
  const fields = Buffer.from(`SFATAL\0C${code}\0M${message}\0\0`);
  const head = Buffer.from("E....");
  head.writeInt32BE(fields.length + 4, 1);
  socket.end(Buffer.concat([head, fields]));
}

/** Without a `pair` it offers no TLS. */
function refusing(code, message, pair) {
  return createServer((socket) =>
    socket.once("data", (first) => {
      if (first.length !== TLS_REQUEST_LENGTH) return refuse(socket, code, message);
      if (!pair) return socket.end("N");
      socket.write("S");
      const secure = new TLSSocket(socket, { isServer: true, ...pair }).on("error", () => {});
      secure.once("data", () => refuse(secure, code, message));
    }),
  );
}

test("each refusal of a managed database says what to set", async () => {
  const { authority, ...pair } = certificateFor("DNS:db.test");
  const wrongPassword = ["28P01", "password authentication failed", pair];
  const cases = [
    ["", ["28000", `${NO_ENTRY}, no encryption`], /without TLS.*sslmode=require/],
    ["", ["XX000", "connection is insecure (try using `sslmode=require`)"], /without TLS.*PGSSLMODE/],
    ["", ["53300", "too many clients already"], /max_connections/],
    ["sslmode=require", ["28000", `${NO_ENTRY}, SSL encryption`, pair], /does not admit this user from this machine/],
    ["sslmode=require", ["28000", "connection requires a valid client certificate", pair], /PGSSLCERT/],
    ["sslmode=require", [], /does not offer TLS.*sslmode=disable/],
    ["sslmode=require", wrongPassword, /refused the user or password/],
    ["sslmode=verify-full", wrongPassword, /unknown authority.*PGSSLROOTCERT/],
    ["sslrootcert=system", wrongPassword, /unknown authority/],
    ["sslmode=verify-ca", wrongPassword, /needs the database's CA bundle.*PGSSLROOTCERT/],
    [`sslmode=verify-full&sslrootcert=${authority}`, wrongPassword, /another name.*verify-ca/],
    [`sslmode=verify-ca&sslrootcert=${authority}`, wrongPassword, /refused the user or password/],
  ];
  const check = async ([query, refusal, advice]) => {
    const url = `postgres://lake:marked@127.0.0.1:${await listening(refusing(...refusal))}/lake?${query}`;
    const open = async () => new Database({ env: { SMART_BATCHING_DATABASE_URL: url }, log() {} }).open();
    const error = await open().catch((thrown) => thrown);
    expect([error instanceof InputError, error.message]).toEqual([true, expect.stringMatching(advice)]);
    expect(error.message).not.toContain("marked");
  };
  await Promise.all(cases.map(check));
});
