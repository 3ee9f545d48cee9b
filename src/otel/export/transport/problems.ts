import { escapeControls } from "../../../model/escape.ts";
import type { Endpoint } from "./client.ts";

// The text of export errors. None shows a header's value, or a URL's password or query.

const MAX_QUOTE_LENGTH = 300;
/** Shorter values, such as a tenant's number, are no secrets and would match all over a message. */
const MIN_SECRET_LENGTH = 4;

export function printableUrl(url: string): string {
  const { origin, pathname } = new URL(url);
  return url === origin ? origin : origin + pathname;
}

export function describeProblem(endpoint: Endpoint, cause: string): string {
  return `Cannot send spans to ${printableUrl(endpoint.url)}: ${cause}.`;
}

/** The collector's message in brackets, or nothing. It is masked, since an error about a token may repeat it. */
export function quote(endpoint: Endpoint, message: unknown): string {
  if (typeof message !== "string") return "";
  const text = maskSecrets(endpoint, message).replace(/\s+/g, " ").trim();
  if (text === "") return "";
  return ` (${escapeControls(text.slice(0, MAX_QUOTE_LENGTH))}${text.length > MAX_QUOTE_LENGTH ? "..." : ""})`;
}

export function maskSecrets(endpoint: Endpoint, text: string): string {
  const longestFirst = secretsOf(endpoint).sort((a, b) => b.length - a.length);
  return longestFirst.reduce((masked, secret) => masked.replaceAll(secret, "***"), text);
}

function secretsOf({ url, headers }: Endpoint): string[] {
  const { username, password, search, searchParams } = new URL(url);
  const [user, decodedPassword] = [username, password].map(percentDecode);
  const basic = username === "" ? "" : Buffer.from(`${user}:${decodedPassword}`).toString("base64");
  const values = [password, decodedPassword, basic, ...searchParams.values(), ...(search.match(/(?<==)[^&]+/g) ?? [])];
  for (const value of Object.values(headers)) {
    const [, scheme, credentials = value] = /^(basic|bearer|api-?token|api-?key) +(.*)/i.exec(value) ?? [];
    const decoded = scheme?.toLowerCase() === "basic" ? Buffer.from(credentials, "base64").toString().split(":") : [];
    values.push(credentials, encodeURIComponent(credentials), ...credentials.split(/[\s,;=]+/), ...decoded);
  }
  return values.filter((value): value is string => value !== undefined && value.length >= MIN_SECRET_LENGTH);
}

export function percentDecode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
