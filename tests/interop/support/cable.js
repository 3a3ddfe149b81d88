import { once } from "node:events";
import { connect, createServer } from "node:net";

/** A TCP relay to a port of loopback. Once cut it drops everything in silence, as a lost network does. */
export class Cable {
  #server;
  #isCut = false;
  #links = new Set();

  static async to(port) {
    const cable = new Cable();
    cable.#server = createServer({ noDelay: true }, (near) => cable.#relay(near, port)).listen(0, "127.0.0.1");
    await once(cable.#server, "listening");
    cable.port = cable.#server.address().port;
    return cable;
  }

  #relay(near, port) {
    const link = { isDead: this.#isCut, ends: [near, connect({ port, host: "127.0.0.1", noDelay: true })] };
    this.#links.add(link);
    for (const [from, to] of [link.ends, link.ends.toReversed()]) {
      from.on("data", (data) => link.isDead || to.write(data)).on("error", () => {});
      from.on("close", () => link.isDead || to.end());
    }
  }

  cut() {
    this.#isCut = true;
    for (const link of this.#links) link.isDead = true;
  }

  /** Only new connections work. The server sees the old ones end, and the client is never told. */
  mend() {
    this.#isCut = false;
    for (const { isDead, ends } of this.#links) if (isDead) ends[1].destroy();
  }

  close() {
    this.#server.close();
    for (const { ends } of this.#links) ends.forEach((end) => end.destroy());
  }
}
