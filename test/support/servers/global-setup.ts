// Lets all test files share one pair of servers, which is started when the first of them asks.

import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import type { Servers } from "../servers.js";

export default async function setUp(): Promise<() => Promise<void>> {
  let servers: Promise<Servers> | undefined;
  const broker = createServer((_request, response) => {
    servers ??= import("../servers.js").then(({ ownServers }) => ownServers());
    servers.then(
      ({ addresses }) => response.end(JSON.stringify(addresses)),
      (error: unknown) => response.writeHead(500).end(String(error)),
    );
  });
  await once(broker.listen(0, "127.0.0.1"), "listening");
  process.env.TEST_SERVERS_BROKER = `http://127.0.0.1:${(broker.address() as AddressInfo).port}`;

  return async () => {
    broker.close();
    broker.closeAllConnections();
    const started = await servers?.catch(() => undefined);
    await started?.close();
  };
}
