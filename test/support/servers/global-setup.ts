// Lets all test files share their servers, each of which is started when the first file asks for it.

import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import type { Servers } from "../servers.js";
import { type SharedTemporal, startSharedTemporal } from "./temporal.js";

export default async function setUp(): Promise<() => Promise<void>> {
  let servers: Promise<Servers> | undefined;
  let temporal: Promise<SharedTemporal> | undefined;
  const whereIs = async (path?: string): Promise<unknown> => {
    if (path === "/temporal") {
      temporal ??= startSharedTemporal();
      return (await temporal).directory;
    }
    servers ??= import("../servers.js").then(({ ownServers }) => ownServers());
    return (await servers).addresses;
  };
  const broker = createServer((request, response) => {
    whereIs(request.url).then(
      (place) => response.end(JSON.stringify(place)),
      (error: unknown) => response.writeHead(500).end(String(error)),
    );
  });
  await once(broker.listen(0, "127.0.0.1"), "listening");
  process.env.TEST_SERVERS_BROKER = `http://127.0.0.1:${(broker.address() as AddressInfo).port}`;

  return async () => {
    broker.close();
    broker.closeAllConnections();
    for (const starting of [servers, temporal]) {
      const started = await starting?.catch(() => undefined);
      await started?.close();
    }
  };
}
