import type { Attributes } from "@opentelemetry/api";

/**
 * The resource that `OTEL_RESOURCE_ATTRIBUTES` and `OTEL_SERVICE_NAME` describe. As OpenTelemetry specifies, one
 * malformed entry discards the whole list.
 */
export function resourceFromVariables(
  env: Readonly<Record<string, string | undefined>>,
  warn: (message: string) => void,
): Record<string, string> {
  const entries = (env.OTEL_RESOURCE_ATTRIBUTES ?? "").split(",").filter((entry) => entry.trim() !== "");
  const pairs = entries.map(parseEntry);
  const malformed = entries[pairs.indexOf(undefined)];
  if (malformed !== undefined) {
    warn(`OTEL_RESOURCE_ATTRIBUTES is ignored: "${malformed}" is not key=value, with any , = or % percent-encoded.`);
  }
  const resource = malformed === undefined ? Object.fromEntries(pairs as string[][]) : {};
  const service = env.OTEL_SERVICE_NAME?.trim();
  return service ? { ...resource, "service.name": service } : resource;
}

function parseEntry(entry: string): string[] | undefined {
  try {
    const pair = entry.split("=").map((part) => decodeURIComponent(part.trim()));
    return pair.length === 2 && pair[0] !== "" ? pair : undefined;
  } catch {
    return undefined;
  }
}

/**
 * A resource as a file keeps it. The SDK's placeholder for a missing name is no name, and a command line may hold a
 * password.
 */
export function recordedResource(attributes: Attributes): { service?: string | undefined; resource?: Attributes } {
  const {
    "service.name": name,
    "process.command_args": _args,
    "process.command_line": _line,
    ...resource
  } = attributes;
  const service = typeof name === "string" && !name.startsWith("unknown_service") ? name : undefined;
  return Object.keys(resource).length > 0 ? { service, resource } : { service };
}
