// Node reads NODE_EXTRA_CA_CERTS only as it starts, which is before a `.env` file is read.
import { readFileSync } from "node:fs";
import tls from "node:tls";
import { codeOf } from "../basics/errors.js";

/** Makes every TLS client of this process trust the file's authorities too. Like Node, it only warns of a bad file. */
export function trustAuthoritiesIn(path: string, warn: (line: string) => void): void {
  const ignore = (why: string): void => warn(`NODE_EXTRA_CA_CERTS is ignored, since ${path} ${why}. Correct it.`);
  let certificates: string;
  try {
    certificates = readFileSync(path, "utf8");
  } catch (error) {
    ignore(`cannot be read (${codeOf(error)})`);
    return;
  }
  if (certificates.includes("-----BEGIN CERTIFICATE-----")) addToEveryContext(certificates);
  else ignore("holds no certificate in PEM form");
}

/** Node 20 has no call for this. A client that names its own authorities keeps to those, as with the variable. */
function addToEveryContext(certificates: string): void {
  const create = tls.createSecureContext;
  tls.createSecureContext = (options) => {
    const created = create(options);
    if (!options?.ca) created.context.addCACert(certificates);
    return created;
  };
}
