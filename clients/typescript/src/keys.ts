export type Algorithm = "ES256" | "RS256";

/** IndexedDB can store it as it is. */
export interface SigningKey {
  keyId: string;
  algorithm: Algorithm;
  /** SPKI in base64. */
  publicKey: string;
  /** The SPKI's SHA-256 in hex. */
  fingerprint: string;
  privateKey: CryptoKey;
}

const PARAMETERS = {
  ES256: { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" },
  RS256: { name: "RSASSA-PKCS1-v1_5", modulusLength: 2048, publicExponent: new Uint8Array([1, 0, 1]), hash: "SHA-256" },
};
const TOKEN_LIFETIME_SECONDS = 300;

/** Scripts can sign with the private key, but cannot read it. */
export async function generateKey(algorithm: Algorithm = "ES256"): Promise<SigningKey> {
  const { publicKey, privateKey } = await crypto.subtle.generateKey(PARAMETERS[algorithm], false, ["sign", "verify"]);
  const spki = await crypto.subtle.exportKey("spki", publicKey);
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", spki));
  const fingerprint = Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
  return { keyId: crypto.randomUUID(), algorithm, publicKey: base64(new Uint8Array(spki)), fingerprint, privateKey };
}

export function publicPart({ keyId, algorithm, publicKey, fingerprint }: SigningKey): Omit<SigningKey, "privateKey"> {
  return { keyId, algorithm, publicKey, fingerprint };
}

export async function signedHeaders(key: SigningKey): Promise<Record<string, string>> {
  const iat = nowInSeconds();
  const token = await signJwt(key, { typ: "JWT" }, { iat, exp: iat + TOKEN_LIFETIME_SECONDS });
  return { authorization: `Bearer ${token}`, "x-key-id": key.keyId };
}

/** The `deviceProof` of one sign-in, by the key with which the trusted device `deviceId` was registered. */
export function deviceProof(key: SigningKey, deviceId: string, issuer: string): Promise<string> {
  const claims = { aud: issuer, iat: nowInSeconds(), jti: crypto.randomUUID() };
  return signJwt(key, { typ: "device+jwt", kid: deviceId }, claims);
}

async function signJwt({ algorithm, privateKey }: SigningKey, header: object, claims: object): Promise<string> {
  const encoder = new TextEncoder();
  const parts = [{ alg: algorithm, ...header }, claims].map((part) => base64url(encoder.encode(JSON.stringify(part))));
  const signature = await crypto.subtle.sign(PARAMETERS[algorithm], privateKey, encoder.encode(parts.join(".")));
  return [...parts, base64url(new Uint8Array(signature))].join(".");
}

function nowInSeconds(): number {
  return Math.floor(Date.now() / 1000);
}

function base64(bytes: Uint8Array): string {
  return btoa(String.fromCharCode(...bytes));
}

function base64url(bytes: Uint8Array): string {
  return base64(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}
