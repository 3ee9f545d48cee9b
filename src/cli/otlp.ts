import type { Command } from "commander";
import { counted } from "../model/count.ts";
import type { Recording } from "../model/recording.ts";
import { resourceFromVariables } from "../model/resource.ts";
import type { OutgoingSpan } from "../otel/export/outgoing-span.ts";
import { recordedSpans } from "../otel/export/recorded-spans.ts";
import type { Filter } from "../store/filter.ts";
import { withInput } from "./arguments.ts";
import { say } from "./messages.ts";

// What `send` and `export --to otlp` share.

/** Up to about this size, a file is one JSON document. Past it, it is JSON Lines, which a reader can stream. */
const MAX_DOCUMENT_BYTES = 100_000_000;
/** How much is serialised at a time. */
const CHUNK_BYTES = 200_000;
const JAEGER_UPLOAD_BYTES = 20 * 2 ** 20;

/** Here `--service` names the service that is written, so the filter has another name. */
export interface OtlpInputOptions extends Omit<Filter, "service"> {
  service?: string;
  onlyService?: string[];
}

export function withOtlpInput(command: Command): Command {
  command.option("--service <name>", "the service name in OTLP (default: the file's, else OTEL_SERVICE_NAME)");
  return withInput(command, "--only-service");
}

/** Only `send` is a live export, so only it adds the shell's resource attributes and corrects the rounding that Jaeger warns of. */
export function outgoingSpans(
  recording: Recording,
  service: string | undefined,
  isSending: boolean,
): Generator<OutgoingSpan> {
  const { length } = recording.looseMarkers;
  if (length > 0) say(`left out ${counted(length, "marker")} outside any block, for which OTLP has no place`);
  const { "service.name": fallback = "unknown_service:node", ...resource } = resourceFromVariables(process.env, say);
  const serviceFor = (own: string | undefined) => service || own || fallback;
  return recordedSpans(recording.tree(), { serviceFor, ...(isSending && { resource, fixRounding: true }) });
}

export function* otlpFile(recording: Recording, service: string | undefined): Iterable<string> {
  const { otlpDocuments } = require("../otel/export/otlp-file.ts") as typeof import("../otel/export/otlp-file.ts");
  let bytes = 0;
  for (const chunk of joined(otlpDocuments(outgoingSpans(recording, service, false), CHUNK_BYTES))) {
    bytes += Buffer.byteLength(chunk);
    yield chunk;
  }
  if (bytes <= JAEGER_UPLOAD_BYTES) return;
  say(
    `this is ${(bytes / 2 ** 20).toFixed(1)} MiB, and Jaeger's upload takes 20 MiB at most; \`spanwatch send\` has no such limit`,
  );
}

/** Makes a few large documents of many small ones, in chunks. */
function* joined(documents: Iterable<string>): Iterable<string> {
  const [opening, closing] = ['{"resourceSpans":[', "]}"];
  let length = 0;
  for (const json of documents) {
    if (length >= MAX_DOCUMENT_BYTES) {
      yield `${closing}\n`;
      length = 0;
    }
    yield (length === 0 ? opening : ",") + json.slice(opening.length, -closing.length);
    length += json.length;
  }
  yield `${closing}\n`;
}
