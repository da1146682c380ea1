// The clients' own errors can carry addresses, passwords and signatures. None is passed on, not even as a cause.
import { InputError } from "../../basics/errors.js";

/** The server did not answer, or cannot serve for now. */
export class Unavailable extends Error {
  constructor(
    message: string,
    /** The server's or the system's code for it. */
    readonly reason: string,
  ) {
    super(message);
  }
}

/** Has the code of a read-only folder, so that a command that only needs to read goes on in the same way. */
export class AccessRefused extends InputError {
  readonly code = "EACCES";
}
