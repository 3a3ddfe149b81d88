/** A scheme, or a parameter with its quoted or bare value (RFC 9110, section 11.2). */
const ITEM = /([^\s,="]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g;

/** The parameters of the `Bearer` challenge, which may stand among those of other schemes. */
export function bearerChallenge(response: Response): Map<string, string> {
  const parameters = new Map<string, string>();
  let scheme = "";
  for (const [, name = "", quoted, bare] of (response.headers.get("www-authenticate") ?? "").matchAll(ITEM)) {
    const value = quoted?.replaceAll(/\\(.)/g, "$1") ?? bare;
    if (value === undefined) scheme = name.toLowerCase();
    else if (scheme === "bearer") parameters.set(name.toLowerCase(), value);
  }
  return parameters;
}
