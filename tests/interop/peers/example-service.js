// The Rust example of a service that accepts the broker's tokens.
import { dirname, join, resolve } from "node:path";

import { BINARY } from "../support/broker.js";
import { freePort } from "../support/loopback.js";
import { Service, scratchFolder } from "../support/service.js";

const EXAMPLE = resolve(process.env.EXAMPLE_SERVICE || join(dirname(BINARY), "examples/service"));

/** Gives its URL. It lasts as long as the test `t`. */
export async function startExampleService(t, broker) {
  const address = `127.0.0.1:${await freePort()}`;
  const env = { ...process.env, ISSUER: broker.issuer, LISTEN: address };
  const service = new Service(scratchFolder("example service"), EXAMPLE, [], env);
  t.after(() => service.stop());
  const url = `http://${address}`;
  await service.waitUntilServing(`${url}/health`);
  return url;
}
