import type { IncomingMessage } from "node:http";
import type { PathTemplates } from "../model/naming/path-templates.ts";
import { pathOf } from "../model/naming/url-path.ts";

/** Any framework or application may put other things in these fields. */
interface ExpressRequest extends IncomingMessage {
  route?: { path?: unknown };
  baseUrl?: unknown;
}

/** Express knows a route only from its router down. The part before that is inferred from the path. */
export function expressRoute({ route, baseUrl, url }: ExpressRequest, mountPaths: PathTemplates): string | undefined {
  const own = route?.path;
  if (typeof own !== "string") return undefined;
  const base = segmentsOf(baseUrl);
  const all = [...base, ...segmentsOf(url)];
  // `baseUrl` is reset when an error leaves the router, so it is used only if the route's length can vary.
  const before = /[*?{(+]/.test(own) ? base : all.slice(0, Math.max(0, all.length - segmentsOf(own).length));
  const prefix = mountPaths.of(before.map((segment) => `/${segment}`).join(""));
  return own === "/" && prefix !== "" ? prefix : prefix + own;
}

function segmentsOf(path: unknown): string[] {
  return typeof path === "string" ? pathOf(path).split("/").filter(Boolean) : [];
}
