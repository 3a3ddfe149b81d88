// `@vestibule/client` as an app gets it: from a tarball, installed outside the checkout.
import { execFile } from "node:child_process";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";

import { listen } from "../support/loopback.js";
import { scratchFolder } from "../support/service.js";

const PACKAGE = join(import.meta.dirname, "../../../clients/typescript");
const IMPORTS = {
  "@vestibule/client": "/node_modules/@vestibule/client/dist/index.js",
  "openapi-fetch": "/node_modules/openapi-fetch/dist/index.mjs",
};
const PAGE = `<!doctype html><title>App</title><script type="importmap">${JSON.stringify({ imports: IMPORTS })}</script>`;

const npm = (cwd, ...args) => promisify(execFile)("npm", [...args, "--ignore-scripts"], { cwd });

/** Packs what `npm run build` has made. Gives the app's folder and what it imports. */
export async function installClient() {
  const folder = scratchFolder("typescript app");
  const [{ filename }] = JSON.parse((await npm(PACKAGE, "pack", "--json", "--pack-destination", folder)).stdout);
  await writeFile(join(folder, "package.json"), JSON.stringify({ private: true, type: "module" }));
  await writeFile(join(folder, "app.js"), 'export * from "@vestibule/client";');
  await npm(folder, "install", "--prefer-offline", "--no-audit", "--no-fund", `./${filename}`);
  return { folder, library: await import(pathToFileURL(join(folder, "app.js"))) };
}

/** Type-checks and compiles `source` in the app's folder. Gives the path of the result. */
export async function compileApp(folder, source) {
  await writeFile(join(folder, "typed.ts"), source);
  const options = ["--strict", "--module", "nodenext", "--target", "es2022", "--skipLibCheck", "typed.ts"];
  await promisify(execFile)(join(PACKAGE, "node_modules/.bin/tsc"), options, { cwd: folder }).catch(({ stdout }) => {
    throw new Error(stdout);
  });
  return join(folder, "typed.js");
}

/** Gives the URL of an empty page that can import the package. */
export async function serveApp(t, folder) {
  const { server, url } = await listen(t);
  server.on("request", async (request, response) => {
    const { pathname } = new URL(request.url, url);
    if (pathname === "/") return response.setHeader("content-type", "text/html").end(PAGE);
    const script = await readFile(join(folder, pathname)).catch(() => undefined);
    response.writeHead(script ? 200 : 404, { "content-type": "text/javascript" }).end(script);
  });
  return url;
}
