import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

import { acceptsConnections, freePort } from "../support/loopback.js";
import { openssl } from "../support/openssl.js";
import { Service, scratchFolder } from "../support/service.js";

/** Runs deploy/nginx.conf on loopback for as long as the test `t` lasts. */
export async function startNginx(t, broker) {
  const [folder, port] = [scratchFolder("nginx"), await freePort()];
  openssl(folder, "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -keyout key.pem -out chain.pem");
  const site = readFileSync(join(import.meta.dirname, "../../../deploy/nginx.conf"), "utf8")
    .replace("127.0.0.1:8400", `127.0.0.1:${new URL(broker.issuer).port}`)
    .replace("listen 443", `listen 127.0.0.1:${port}`)
    .replaceAll(/\/etc\/ssl\/example\.com|\/var\/log\/nginx/g, folder);
  const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`).join(" ");
  writeFileSync(join(folder, "nginx.conf"), `daemon off; master_process off; pid pid; events {} http { access_log off; ${paths}\n${site} }`);
  const service = new Service(folder, "/usr/sbin/nginx", ["-p", folder, "-c", "nginx.conf", "-e", "stderr"]);
  t.after(() => service.stop());
  await service.waitUntilServing(`https://127.0.0.1:${port}`, acceptsConnections);
  return { origin: `https://localhost:${port}`, accessLog: () => readFileSync(join(folder, "vestibule.log"), "utf8") };
}
