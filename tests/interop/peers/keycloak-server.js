// The one Keycloak process of a run. Tests use it through keycloak.js.
import { execFile, execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";

import { CACHE } from "../support/cache.js";
import { freePort } from "../support/loopback.js";
import { Service, scratchFolder } from "../support/service.js";

export const VERSION = "26.7.3";

export const ADMINISTRATOR = { username: "admin", password: "interop-admin" };

/** Returns as soon as the process exists, long before it serves. */
export async function startKeycloakServer() {
  const home = unpackKeycloak();
  const port = await freePort();
  const args = ["start-dev", "--http-host=127.0.0.1", `--http-port=${port}`];
  const service = new Service(home, join(home, "bin/kc.sh"), args, {
    ...environment(),
    KC_BOOTSTRAP_ADMIN_USERNAME: ADMINISTRATOR.username,
    KC_BOOTSTRAP_ADMIN_PASSWORD: ADMINISTRATOR.password,
  });
  return { url: `http://127.0.0.1:${port}`, home, ended: service.ended };
}

/** On PostgreSQL, where an export can run beside the server. */
function environment() {
  const { host, username, password } = new URL(process.env.TEST_DATABASE_URL);
  return {
    ...process.env,
    KC_DB: "postgres",
    KC_DB_URL: `jdbc:postgresql://${host}/postgres`,
    KC_DB_USERNAME: username,
    KC_DB_PASSWORD: password,
    // The run is too short for the optimising compiler to pay back the processor time that it takes.
    JAVA_OPTS_APPEND: "-XX:TieredStopAtLevel=1",
  };
}

/** Gives the folder of the export. */
export async function exportRealm(name) {
  const folder = scratchFolder("export");
  const args = ["export", "--optimized", "--dir", folder, "--realm", name];
  await promisify(execFile)(join(process.env.KEYCLOAK_HOME, "bin/kc.sh"), args, { env: environment() });
  return folder;
}

export function unpackKeycloak() {
  const home = scratchFolder("keycloak");
  execFileSync("tar", ["-xzf", cachedArchive(), "-C", home, "--strip-components=1"]);
  return home;
}

export function cachedArchive() {
  const name = `keycloak-quarkus-dist-${VERSION}.tar.gz`;
  if (!existsSync(join(CACHE, name))) download(name);
  return join(CACHE, name);
}

function download(name) {
  console.log(`Fetching Keycloak ${VERSION} into ${CACHE}`);
  mkdirSync(CACHE, { recursive: true });
  // Renamed into place, so that an interrupted download is never taken for the archive.
  const staging = mkdtempSync(join(CACHE, "download-"));
  const artifact = `org.keycloak:keycloak-quarkus-dist:${VERSION}:tar.gz`;
  try {
    const args = ["-q", "-B", "dependency:copy", `-Dartifact=${artifact}`, `-DoutputDirectory=${staging}`];
    execFileSync("mvn", args, { cwd: staging, stdio: ["ignore", "inherit", "inherit"] });
    renameSync(join(staging, name), join(CACHE, name));
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}
