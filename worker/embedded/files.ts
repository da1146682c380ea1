import { readFileSync } from "node:fs";
import { join } from "node:path";
import { codeOf } from "../../lib/basics/errors.js";

export const CLI_VERSION = "1.9.1";

/** The files through which processes share one embedded server. */
export function filesIn(directory: string) {
  /** The server never migrates its database, so each version has its own. The lake does not depend on it. */
  const database = join(directory, `temporal-${CLI_VERSION}.db`);
  return {
    /** The server inherits this lock, so it is held for exactly as long as the server lives. */
    serverLock: join(directory, "server.lock"),
    /** Each command that uses the server holds this one, shared. */
    usersLock: join(directory, "users.lock"),
    /** Each worker that wants the UI holds this one, shared. */
    uiLock: join(directory, "ui.lock"),
    wantedUiPort: join(directory, "wanted-ui-port"),
    /** Empty if the server runs without its UI. */
    uiPort: join(directory, "ui-port"),
    port: join(directory, "port"),
    pid: join(directory, "pid"),
    log: join(directory, "server.log"),
    database,
    /** There once the database has its whole schema. */
    created: `${database}.created`,
  };
}

/** Empty if there is no such file. */
export function textOf(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch (error) {
    if (codeOf(error) === "ENOENT") return "";
    throw error;
  }
}
