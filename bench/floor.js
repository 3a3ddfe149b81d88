// The least that each operation must do, on a handler that does nothing else.
import { join } from "node:path";

import { scratchFolder } from "../tests/interop/support/service.js";
import { expect } from "./agent.js";
import { round } from "./load.js";
import { MEDIAN } from "./measure.js";
import { Server } from "./server.js";
import { memory } from "./usage.js";
import { TARGET } from "./vestibule.js";
import { CLIENTS } from "./workloads.js";

/** For each request: reads, writes and signatures. The provider's own message is left out. */
const LEAST_WORK = {
  "OIDC sign-in": ["0/0/0", "1/1/0", "1/1/2"],
  "SAML sign-in": ["0/0/0", "0/0/0", "1/1/0", "1/1/2"],
  "refresh, JSON API": ["1/1/1"],
  "refresh, token endpoint": ["1/1/2"],
  "client credentials": ["0/0/1"],
};

class BareHandler extends Server {
  readyPath = "/0/0/0";

  command() {
    return [scratchFolder("floor"), join(TARGET, "release/examples/bare-handler"), [`${this.port}`, this.database.href], {}];
  }
}

export async function floors(seconds) {
  const [server, cpu] = [new BareHandler(), {}];
  await server.reserve();
  const restart = await server.restart();
  for (const [name, requests] of Object.entries(LEAST_WORK)) {
    const operation = async () => {
      for (const work of requests) expect(await server.agent.form(`/${work}`, { grant_type: "any" }), 200);
    };
    const rounds = [];
    while (!MEDIAN.isDone(rounds)) rounds.push(await round(server, { clients: CLIENTS, operation }, seconds));
    cpu[name] = MEDIAN.pick(rounds).cpu;
  }
  const peak = memory(server.pid, "VmHWM");
  await server.remove();
  return { cpu, peak, restart };
}
