import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { folder } from "./scene.js";

/** A new authority's file, and a server's certificate from it for names such as `DNS:api.test` and `IP:127.0.0.1`. */
export function certificateFor(...names) {
  const cwd = folder();
  const request = ["req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"];
  const openssl = (args) => execFileSync("openssl", [...request, ...args.split(" ")], { cwd, stdio: "ignore" });
  openssl("-subj /CN=authority -keyout ca.key -out ca.pem");
  const extensions = `-addext subjectAltName=${names.join()} -addext basicConstraints=CA:FALSE`;
  openssl(`-subj /CN=server -CA ca.pem -CAkey ca.key -keyout key.pem -out cert.pem ${extensions}`);
  const read = (name) => readFileSync(join(cwd, name));
  return { authority: join(cwd, "ca.pem"), key: read("key.pem"), cert: read("cert.pem") };
}
