// A fetched screen behind `serve`.

import { fillOnce } from "./fetched.js";
import { scene, until } from "./scene.js";

export const MARKUP = '<script>window.ran=1</script><img src=x onerror="window.ran=1">';

export async function served(...flags) {
  const given = await scene({ chunks: 600 });
  given.simulator.add([
    {
      timestamp: "2024-02-10T10:00:00Z",
      companies: [given.ids[0]],
      headline: `=1+1 ${MARKUP}`,
      text: `Planted 100% ${MARKUP}`,
    },
  ]);
  await fillOnce("served", given.data, () => given.run());
  const server = given.start(["serve", "--port", 0, "--json", ...flags]);
  const { url } = JSON.parse(await until(() => server.output.stdout));
  const get = async (path) => (await fetch(url + path)).json();
  const [planted] = await given.sql("FROM chunks WHERE chunk_text LIKE 'Planted%'");
  return { ...given, url, get, planted };
}
