// A NATS server with JetStream, which keeps its streams across a restart.
import { acceptsConnections, freePort } from "../support/loopback.js";
import { Service, scratchFolder } from "../support/service.js";

const CREDENTIALS = { user: "broker", pass: "p@ss+word" };

/** Lasts as long as the test `t`. */
export async function startNats(t) {
  const [port, folder] = [await freePort(), scratchFolder("nats")];
  const args = ["-js", "-sd", folder, "-a", "127.0.0.1", "-p", port, "--user", CREDENTIALS.user, "--pass", CREDENTIALS.pass];
  let service;
  const start = async () => {
    service = new Service(folder, "/usr/sbin/nats-server", args.map(String), {});
    await service.waitUntilServing(`nats://127.0.0.1:${port}`, acceptsConnections);
  };
  await start();
  t.after(() => service.stop());
  return {
    url: `nats://${CREDENTIALS.user}:${encodeURIComponent(CREDENTIALS.pass)}@127.0.0.1:${port}`,
    options: { servers: `127.0.0.1:${port}`, ...CREDENTIALS },
    start,
    stop: () => service.interrupt(),
  };
}
