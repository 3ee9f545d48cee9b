import { basename } from "node:path";
import { LIMITS } from "../../src/formats/input/limits.ts";
import { filesIn, readPage } from "./pages.js";

/** The limits that a user can run into, by file and constant, each with its row in the reference. */
export const DOCUMENTED = {
  "pinned-traces TRACES_PER_NAME": "Slowest and latest failed traces kept for each root name",
  "pinned-traces MAX_NAMES": "Root names with such traces of their own",
  "pinned-traces MAX_OPEN_TRACES": "Open traces whose ended blocks are kept",
  "recorder MAX_NAMES": "Names in the summary",
  "recorder MAX_PATHS": "Call paths",
  "open-blocks MAX_OPEN": "Open blocks",
  "worker-blocks MAX_OPEN": "Open blocks of all workers",
  "extras MAX_MARKERS": "Markers in a block",
  "recorder MAX_LOOSE_MARKERS": "Markers outside any block",
  "call-path MAX_MARKER_NAMES": "Marker names on a call path",
  "object-text MAX_OBJECT_TEXT": "Characters of an object as an attribute",
  "object-text MAX_ITEMS": "Items of a list inside such an object",
  "failure MAX_CAUSES": "Errors behind an error",
  "failure MAX_CAUSE_LENGTH": "Characters of each of those",
  "carrier MAX_BAGGAGE_MEMBERS": "Baggage members in a carrier",
  "carrier MAX_BAGGAGE_LENGTH": "Baggage characters in a carrier",
  "recorder MAX_FUNCTIONS": "Functions in the profile",
  "table MAX_SITES": "Kinds of wait on a call path",
  "path-templates MAX_SEGMENTS": "Path segments in a request's name",
  "path-templates MAX_NODES": "Different segments in all request names",
  "span-namer MAX_HOSTS": "Hosts in request names",
  "span-namer MAX_QUERIES": "Query names",
  "sql MAX_NAME_LENGTH": "Characters of a query's name",
  "warn MAX_WARNINGS": "Different warnings",
  "queue MAX_QUEUE_BYTES": "The queue, besides `maxQueueSize`",
  "transport MAX_REQUEST_BYTES": "A request",
  "transport MAX_SPAN_BYTES": "A span",
  "transport MAX_RETRY_AFTER_MS": "A pause that the collector asks for",
  "limits fileBytes": "A file, after decompression",
  "limits expansion": "Times its size that a large gzip file may expand to",
  "limits textLength": "A line, a JSON document or a protobuf message",
  "limits jsonValues": "Values in a JSON document",
  "limits jsonNesting": "Levels of JSON",
  "messages MAX_DEPTH": "Levels of protobuf",
  "limits spans": "Spans",
  "report LONGEST_EXPLAINED_BYTES": "The log of `run`",
  "explanation MAX_FINDINGS": "Findings",
  "explanation MAX_ROWS": "Rows of the critical path",
  "path-index MAX_DEPTH": "Levels in a finding's path",
  "csv MAX_ATTRIBUTE_COLUMNS": "Attribute columns in CSV",
  "otlp MAX_DOCUMENT_BYTES": "One OTLP document",
  "terminal MAX_ROWS": "Rows of a flame chart in the terminal",
  "svg MAX_ROWS": "Rows of an SVG",
  "store MAX_BLOCKS": "Blocks in a tab that follows a log",
  "compare MOST_RUNS": "Runs of `compare`",
};

/** Besides the above, the constants of these files only size a cache or a batch, tune a heuristic or lay out output. */
const INTERNAL_FOLDERS = /^src\/(viewer|layout|report|analysis\/findings|waits|allocations|profile)\//;
const INTERNAL = [
  "children MAX_RUNS",
  "object-text MAX_FIELDS",
  "retained-text MAX_SHARED_CHARACTERS",
  "carrier-sources MAX_RECENT",
  "index MAX_STARTED",
  "send MAX_REQUEST_SPANS",
  "read MAX_DEPTH",
  "write MAX_STEPS",
  "limits freeExpansionBytes",
  "limits freeExpansionLines",
  "scanner MAX_WRITERS",
  "deferred-starts MAX_RECENT",
  "scanner MAX_DETAILS_BYTES",
  "growing-log MAX_OPEN_FILES",
  "line-buffer MAX_BYTES_PER_CHARACTER",
  "duration MAX_PRECISION",
  "path-templates MAX_LITERALS",
  "path-templates MAX_SEEN_ONCE",
  "span-namer MAX_CACHED_TEXT_LENGTH",
  "sql MAX_TEXT_LENGTH",
  "path-tree MAX_RECURSION",
  "queue MAX_TAKEN_BYTES",
  "settings MAX_WAIT_MS",
  "span-processor MAX_BATCH_SPANS",
  "span-processor MAX_BATCH_CHARACTERS",
  "http MAX_BODY_BYTES",
  "problems MAX_QUOTE_LENGTH",
  "transport MAX_BACKOFF_MS",
  "undici MAX_UNREAD_BYTES",
  "sender MAX_BATCH_BYTES",
  "bar MAX_INTERVAL_MS",
  "clock MAX_LOSS_MS",
  "outgoing MAX_PEERS",
];

/** Every limit in the source that is not known to be internal, as `{ key, value }`. */
export function limitsInSource() {
  const constants = filesIn("src").flatMap((file) =>
    Array.from(readPage(file).matchAll(/^(?:export )?const ([A-Z_]+) = ([\d_e. *]+);/gm), ([, name, product]) => ({
      key: `${basename(file, ".ts")} ${name}`,
      value: evaluate(product),
      isLimit: name.startsWith("MAX_") && !INTERNAL_FOLDERS.test(file),
    })),
  );
  const ofReaders = Object.entries(LIMITS).map(([name, value]) => ({ key: `limits ${name}`, value, isLimit: true }));
  return [...constants, ...ofReaders].filter(
    ({ key, isLimit }) => key in DOCUMENTED || (isLimit && !INTERNAL.includes(key)),
  );
}

/** A product such as `128 * 2 ** 20`. */
function evaluate(product) {
  const factors = product.replaceAll("_", "").split(" * ");
  return factors.map((factor) => factor.split(" ** ")).reduce((value, [base, power = 1]) => value * base ** power, 1);
}
