// Stops the embedded server when its last user has gone, even by SIGKILL. It runs only once the command that started
// the server has left, and is the server's child. Arguments: the directory, and the server's process id.
import { setTimeout as sleep } from "node:timers/promises";
import { tryLock } from "../../lib/storage/lock.js";
import { filesIn } from "./files.js";

const [directory = "", pid = ""] = process.argv.slice(2);
const server = Number(pid);
const serverLives = (): boolean => process.ppid === server;

// The lock is kept until this process ends, so that nobody joins a server that is about to stop.
while (serverLives() && !tryLock(filesIn(directory).usersLock)) await sleep(500);
if (serverLives()) process.kill(server, "SIGKILL");
while (serverLives()) await sleep(5);
