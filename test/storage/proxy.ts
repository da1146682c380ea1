// Stands between a client and its server, to lose or hold what passes.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { onTestFinished } from "vitest";

/** `url` is `target` by way of the proxy. */
export async function proxyTo(target) {
  const url = new URL(target);
  const port = Number(url.port);
  const sockets = new Set();
  let trap: { text: string; spring(connection): unknown } | undefined;

  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port, host: "127.0.0.1", noDelay: true });
    const connection = { client, losesReply: false };
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket.on("error", () => {}).on("close", () => [client.destroy(), upstream.destroy()]);
    }
    upstream.on("data", (bytes) => connection.losesReply || client.write(bytes));
    client.on("data", async (bytes) => {
      if (trap && bytes.includes(trap.text)) {
        const { spring } = trap;
        trap = undefined;
        client.pause();
        await spring(connection);
        client.resume();
      }
      upstream.write(bytes);
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  url.port = String(server.address().port);

  return {
    url: url.href,
    /** Lets the next request with `text` through and drops its reply. Gives a function that breaks the connection. */
    loseReplyTo: (text) =>
      new Promise((caught) => {
        const spring = (connection) => {
          connection.losesReply = true;
          caught(() => connection.client.destroy());
        };
        trap = { text, spring };
      }),
    /** Holds back the next request with `text`. Gives a function that lets it go on. */
    hold: (text) =>
      new Promise((caught) => {
        trap = { text, spring: () => new Promise(caught) };
      }),
  };
}
