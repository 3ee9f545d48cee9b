import type { Attributes } from "@opentelemetry/api";
import { PathTemplates } from "./path-templates.ts";
import { normalizeSql } from "./sql.ts";
import { pathOf } from "./url-path.ts";

/** The value of `http.request.method` for a method that is not a standard one. */
export const OTHER_METHOD = "_OTHER";

/** The API's `SpanKind.SERVER` and `SpanKind.CLIENT`. */
const SERVER = 1;
const CLIENT = 2;
const MAX_HOSTS = 100;
const MAX_QUERIES = 500;
const MAX_CACHED_TEXT_LENGTH = 4096;
/** Their commands can look like SQL, but the arguments are not quoted, and so would stay in the name. */
const KEY_VALUE_STORES = ["redis", "valkey", "memcached"];

/**
 * Names HTTP requests and database queries so that equal operations share a row and different ones do not. The names
 * that one namer gives are bounded in number.
 */
export class SpanNamer {
  readonly #served = new PathTemplates();
  /** Apart, so that a scanner's requests cannot fold the real routes. */
  readonly #notFound = new PathTemplates();
  readonly #sent = new PathTemplates();
  readonly #hosts = new Set<string>();
  readonly #queries = new Set<string>();
  readonly #queryByText = new Map<string, string | undefined>();

  /** The local name of another library's span, from the attributes of the semantic conventions, old or stable. */
  nameOf(name: string, kind: number | undefined, attributes: Attributes): string {
    const method = textIn(attributes, "http.request.method", "http.method");
    if (method === undefined) return this.#query(attributes) ?? name;
    // Any other name has a route already, or is one that the application chose.
    if (name !== method && name !== "HTTP" && name !== `HTTP ${method}` && name !== `HTTPS ${method}`) return name;
    const url = textIn(attributes, "url.full", "http.url");
    const target = textIn(attributes, "url.path", "http.target") ?? url;
    if (kind === CLIENT) {
      const host = hostOf(url) ?? textIn(attributes, "server.address", "net.peer.name");
      const template = textIn(attributes, "url.template");
      return host === undefined ? name : this.sent(method, host, target === undefined ? "" : pathOf(target), template);
    }
    const route = textIn(attributes, "http.route");
    if (route !== undefined) return routeName(method, route);
    if (kind !== SERVER || target === undefined) return name;
    const status = attributes["http.response.status_code"] ?? attributes["http.status_code"];
    return this.served(method, pathOf(target), Number(status));
  }

  /** For a served request whose route is not known: `GET /users/:id`. */
  served(method: string, path: string, status?: number): string {
    if (method === OTHER_METHOD) return "HTTP";
    return `${method} ${(status === 404 ? this.#notFound : this.#served).of(path)}`;
  }

  /** `GET api.example.com/users/:id` */
  sent(method: string, host: string, path: string, template?: string): string {
    const scope = admit(this.#hosts, host, MAX_HOSTS) ? host : "*";
    return routeName(method, scope + (template ?? this.#sent.of(path, scope)));
  }

  #query(attributes: Attributes): string | undefined {
    const query = textIn(attributes, "db.query.summary") ?? this.#statement(attributes);
    return query !== undefined && admit(this.#queries, query, MAX_QUERIES) ? query : undefined;
  }

  #statement(attributes: Attributes): string | undefined {
    const text = textIn(attributes, "db.query.text", "db.statement");
    if (text === undefined) return undefined;
    const system = textIn(attributes, "db.system.name", "db.system") ?? "";
    if (KEY_VALUE_STORES.includes(system)) return undefined;
    const cache = this.#queryByText;
    if (cache.has(text)) return cache.get(text);
    const statement = normalizeSql(text, system);
    if (cache.size === MAX_QUERIES) cache.clear();
    if (text.length <= MAX_CACHED_TEXT_LENGTH) cache.set(text, statement);
    return statement;
  }
}

export function routeName(method: string, route: string): string {
  return `${method === OTHER_METHOD ? "HTTP" : method} ${route}`;
}

function textIn(attributes: Attributes, key: string, oldKey?: string): string | undefined {
  const value = attributes[key] ?? (oldKey && attributes[oldKey]);
  return typeof value === "string" && value !== "" ? value : undefined;
}

function hostOf(url: string | undefined): string | undefined {
  return url?.match(/^[a-z][a-z\d+.-]*:\/\/(?:[^/?#]*@)?(\[[^\]/]*\]|[^:/?#]+)/i)?.[1];
}

/** Adds a value to a bounded set. Returns whether it is in the set. */
function admit(set: Set<string>, value: string, limit: number): boolean {
  if (set.size < limit) set.add(value);
  return set.has(value);
}
