import { join } from "node:path";

/** The files through which processes share one embedded server. */
export function filesIn(directory: string) {
  return {
    /** The server inherits this lock, so it is held for exactly as long as the server lives. */
    serverLock: join(directory, "server.lock"),
    /** Each command that uses the server holds this one, shared. */
    usersLock: join(directory, "users.lock"),
    port: join(directory, "port"),
    pid: join(directory, "pid"),
    log: join(directory, "server.log"),
  };
}
