import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { generateKeyPairSync } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";

import { signUp } from "./support/accounts.js";
import { bodyOf } from "./support/answers.js";
import { BINARY, Broker } from "./support/broker.js";
import { addTotp } from "./support/factors.js";
import { openssl } from "./support/openssl.js";
import { ALICE } from "./support/people.js";
import { scratchFolder } from "./support/service.js";

const KEYS = { ec: { namedCurve: "P-256" }, rsa: { modulusLength: 2048 } };

/** A SoftHSM token for the broker alone. Gives its settings. */
function softHsm(broker) {
  const folder = scratchFolder("softhsm");
  mkdirSync(join(folder, "tokens"));
  broker.environment.SOFTHSM2_CONF = join(folder, "softhsm2.conf");
  writeFileSync(broker.environment.SOFTHSM2_CONF, `directories.tokendir = ${join(folder, "tokens")}\n`);
  const create = "--init-token --free --label devices --pin 246810 --so-pin 135790".split(" ");
  execFileSync("softhsm2-util", create, { env: broker.environment });
  return { module: "/usr/lib/softhsm/libsofthsm2.so", token: "devices", pin: "246810" };
}

async function signedIn(broker) {
  return (await addTotp(broker, await signUp(broker, ALICE))).pair.accessToken;
}

async function bindDevice(broker, token, type) {
  const publicKey = generateKeyPairSync(type, KEYS[type]).publicKey.export({ type: "spki", format: "pem" });
  const { id } = bodyOf(await broker.post("/users/me/devices", { fingerprint: type, publicKey }, token), 201);
  const path = `/users/me/devices/${id}`;
  bodyOf(await broker.post(`${path}/trust`, {}, token));
  const { certificate } = bodyOf(await broker.post(`${path}/bind-offline`, {}, token));

  const folder = scratchFolder("certificate");
  writeFileSync(join(folder, "device.pem"), certificate);
  const download = async () => {
    for (const name of ["device-ca.pem", "device-ca.crl"]) {
      writeFileSync(join(folder, name), await (await fetch(`${broker.issuer}/.well-known/${name}`)).text());
    }
  };
  const byOpenssl = () =>
    openssl(folder, "verify -x509_strict -purpose sslclient -CAfile device-ca.pem -CRLfile device-ca.crl -crl_check device.pem");
  const byCrate = () => {
    const files = ["device-ca.pem", "device-ca.crl", "device.pem"];
    return execFileSync(join(dirname(BINARY), "examples/check_certificate"), files, { cwd: folder, encoding: "utf8", stdio: "pipe" });
  };
  return {
    issuer: openssl(folder, "x509 -in device.pem -noout -issuer"),
    async assertGoodUntilRemoved() {
      await download();
      assert.equal(byOpenssl(), "device.pem: OK\n");
      assert.match(byCrate(), new RegExp(`device ${id}`));
      bodyOf(await broker.call("DELETE", path, undefined, token), 204);
      await download();
      assert.throws(byOpenssl, /certificate revoked/);
      assert.throws(byCrate, /revoked/);
    },
  };
}

for (const inSoftHsm of [false, true]) {
  test(`a certificate is good until its device goes, with the CA's key ${inSoftHsm ? "in SoftHSM" : "kept"}`, async (t) => {
    const broker = await Broker.create(t);
    await broker.start(inSoftHsm ? { devices: { pkcs11: softHsm(broker) } } : {});
    const token = await signedIn(broker);
    const devices = [await bindDevice(broker, token, "ec"), await bindDevice(broker, token, "rsa")];
    await broker.restart();
    for (const device of devices) await device.assertGoodUntilRemoved();
    assert.deepEqual(broker.sql("SELECT COUNT(sealed_key) FROM device_authorities"), [inSoftHsm ? "0" : "1"]);
  });
}

test("moving to a key service keeps earlier certificates good, and revocable", async (t) => {
  const broker = await Broker.create(t);
  await broker.start();
  const [token, pkcs11] = [await signedIn(broker), softHsm(broker)];
  const earlier = await bindDevice(broker, token, "ec");
  await assert.rejects(broker.restart({ devices: { pkcs11: { ...pkcs11, pin: "000000" } } }), /refused the pin/);
  await assert.rejects(broker.restart({ devices: { pkcs11: { ...pkcs11, token: "other" } } }), /no token "other"/);

  await broker.restart({ devices: { pkcs11 } });
  const later = await bindDevice(broker, token, "rsa");
  assert.notEqual(later.issuer, earlier.issuer);
  for (const device of [earlier, later]) await device.assertGoodUntilRemoved();
});
