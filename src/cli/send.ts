import { type Command, Option } from "commander";
import { counted, formatCount } from "../model/count.ts";
import { type SpanNode, walk } from "../model/tree/tree.ts";
import { resolveEndpoint } from "../otel/export/endpoint.ts";
import type { OutgoingSpan } from "../otel/export/outgoing-span.ts";
import type { Endpoint } from "../otel/export/transport/client.ts";
import { printableUrl } from "../otel/export/transport/problems.ts";
import { type OtlpOptions, PROTOCOLS } from "../otel/options.ts";
import { displayName } from "../report/text/wording.ts";
import { readInput } from "./input.ts";
import { CommandError, say } from "./messages.ts";
import { type OtlpInputOptions, outgoingSpans, withOtlpInput } from "./otlp.ts";
import { print } from "./output.ts";
import { ProgressBar } from "./progress.ts";

interface SendOptions extends OtlpInputOptions {
  endpoint?: string;
  protocol?: OtlpOptions["protocol"];
}

const MAX_REQUEST_SPANS = 2048;
const LISTED_TRACES = 10;

const EXAMPLES = `
Headers, timeout and TLS follow the OTEL_EXPORTER_OTLP_* variables.
OTEL_RESOURCE_ATTRIBUTES is added to the resources.

Examples:
  spanwatch send run.log --service importer
  spanwatch send run.log --endpoint https://otlp.example.com`;

export function addSend(program: Command): void {
  const command = program
    .command("send")
    .description("send to Jaeger, Tempo or a collector, with the original ids and times")
    .option("--endpoint <url>", "an OTLP address (default: OTEL_EXPORTER_OTLP_ENDPOINT, else localhost:4318)")
    .addOption(
      new Option("--protocol <name>", "default: OTEL_EXPORTER_OTLP_PROTOCOL, else http/json").choices(PROTOCOLS),
    );
  withOtlpInput(command).addHelpText("after", EXAMPLES).action(send);
}

async function send(files: string[], options: SendOptions, command: Command): Promise<void> {
  const endpoint = endpointFor(options, command);
  const recording = await readInput(files, { filter: { ...options, service: options.onlyService }, streaming: true });
  const roots = recording.tree();
  let total = 0;
  walk(roots, 0, () => total++);
  if (total === 0) throw new CommandError("there are no spans to send");

  const accepted = await deliver(outgoingSpans(recording, options.service, true), total, endpoint);
  if (accepted < total) throw new CommandError(`sent ${formatCount(accepted)} of ${counted(total, "span")}`);
  await print([`Sent ${counted(total, "span")} to ${printableUrl(endpoint.url)}\n`, ...traceLines(roots)]);
}

/** Stops at the first request that the collector refuses. Returns how many spans it took. */
async function deliver(spans: Iterator<OutgoingSpan>, total: number, endpoint: Endpoint): Promise<number> {
  const { Transport } =
    require("../otel/export/transport/transport.ts") as typeof import("../otel/export/transport/transport.ts");
  const transport = new Transport(endpoint);
  const progress = new ProgressBar("Sending");
  const waiting: OutgoingSpan[] = [];
  let accepted = 0;
  for (let taken = 0; taken < total || waiting.length > 0; ) {
    for (; taken < total && waiting.length < MAX_REQUEST_SPANS; taken++) waiting.push(spans.next().value);
    const { sent, failed, isRefusal, problem } = await transport.send(waiting);
    if (problem !== undefined) {
      progress.erase();
      say(problem);
    }
    if (isRefusal) break;
    waiting.splice(0, sent + failed);
    accepted += sent;
    progress.update(accepted, total);
  }
  progress.erase();
  transport.close();
  return accepted;
}

function endpointFor({ endpoint: url, protocol }: SendOptions, command: Command): Endpoint {
  try {
    return resolveEndpoint({ url, protocol }, "--endpoint");
  } catch (error) {
    return command.error(`error: ${(error as Error).message}`);
  }
}

/** An old run is outside the time range that a search starts with, so its ids are the way to it. */
function traceLines(roots: readonly SpanNode[]): string[] {
  const names = new Map<string, string>();
  for (const { record } of roots) if (!names.has(record.traceId)) names.set(record.traceId, displayName(record));
  const lines = [...names].slice(0, LISTED_TRACES).map(([id, name]) => `${id}  ${name}\n`);
  return names.size > lines.length ? [...lines, `and ${counted(names.size - lines.length, "more trace")}\n`] : lines;
}
