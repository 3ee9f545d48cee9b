import type { AgentOptions } from "node:https";

/**
 * One thread's TLS and proxy settings, from Node's flags, variables and setters. Another thread does not inherit
 * them all, so they are passed to it.
 */
export interface NetworkDefaults
  extends Pick<AgentOptions, "minVersion" | "maxVersion" | "ciphers" | "rejectUnauthorized"> {
  /** The trusted certificates. Only newer versions of Node expose them, and only those can change them. */
  ca?: string[] | undefined;
  /** The proxy variables, if Node was asked to use them. */
  proxyEnv?: Record<string, string | undefined> | undefined;
}

type Tls = typeof import("node:tls") & { getCACertificates?(): string[] };
type Agent = { options?: Pick<NetworkDefaults, "proxyEnv"> };

export function readNetworkDefaults(url: string): NetworkDefaults {
  const isSecure = url.startsWith("https:");
  const { globalAgent } = (isSecure ? require("node:https") : require("node:http")) as { globalAgent?: Agent };
  const proxyEnv = globalAgent?.options?.proxyEnv;
  if (!isSecure) return { proxyEnv };
  const tls = require("node:tls") as Tls;
  return {
    proxyEnv,
    ca: tls.getCACertificates?.(),
    minVersion: tls.DEFAULT_MIN_VERSION,
    maxVersion: tls.DEFAULT_MAX_VERSION,
    ciphers: tls.DEFAULT_CIPHERS,
    rejectUnauthorized: process.env.NODE_TLS_REJECT_UNAUTHORIZED !== "0",
  };
}

/** Node gives the same list and the same variables for as long as they are unchanged. */
export function areSameDefaults(one: NetworkDefaults, other: NetworkDefaults | undefined): boolean {
  return Object.entries(one).every(([key, value]) => other !== undefined && Reflect.get(other, key) === value);
}

/** Options for a connection from this thread that behaves as one from the thread that `wanted` was read in. */
export function connectionOptions(url: string, wanted: NetworkDefaults): NetworkDefaults {
  // A list replaces OpenSSL's own store, which some builds of Node use and none lists. So give one only if it differs.
  const isSame = wanted.ca?.join() === readNetworkDefaults(url).ca?.join();
  return isSame ? { ...wanted, ca: undefined } : wanted;
}
