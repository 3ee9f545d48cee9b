import { type Command, Option } from "commander";
import { toChromeTrace } from "../formats/chrome/write.ts";
import { toCpuProfile } from "../formats/cpuprofile/write.ts";
import { csvLines } from "../formats/csv.ts";
import { toCtxt } from "../formats/ctxt/write.ts";
import { standalonePage } from "../live/page.ts";
import { eachRow } from "../model/plain-data.ts";
import type { Recording } from "../model/recording.ts";
import { renderSvg } from "../report/flame/svg.ts";
import { readInput } from "./input.ts";
import { say } from "./messages.ts";
import { type OtlpInputOptions, otlpFile, withOtlpInput } from "./otlp.ts";
import { type Chunks, isSameFile, isTerminal, print, save } from "./output.ts";
import { titleOf } from "./view.ts";

interface ExportOptions extends OtlpInputOptions {
  to: "otlp" | "chrome" | "cpuprofile" | "ctxt" | "csv" | "svg" | "html";
  output?: string;
}

type Writer = (recording: Recording, files: readonly string[], options: ExportOptions) => Chunks;

const WRITERS = {
  otlp: (recording, _, { service }) => otlpFile(recording, service),
  chrome: toChromeTrace,
  cpuprofile: toCpuProfile,
  ctxt: toCtxt,
  csv: (recording, _, { output }) =>
    csvLines(() => eachRow(recording.tree()), { warn: say, forTerminal: isTerminal(output) }),
  svg: (recording) => [renderSvg(recording)],
  html: (recording, files) => standalonePage(recording, titleOf(files)),
} satisfies Record<ExportOptions["to"], Writer>;

const EXAMPLES = `
Examples:
  spanwatch export run.log --to chrome -o run.json   for speedscope or Perfetto
  spanwatch export run.log --to html -o run.html     the viewer, in one file
  spanwatch export run.log --to cpuprofile -o run.cpuprofile
  spanwatch export run.log --to svg -o flame.svg
  spanwatch export trace.json --to csv > blocks.csv`;

export function addExport(program: Command): void {
  const command = program
    .command("export")
    .description("convert to another format")
    .addOption(new Option("--to <format>", "the format to write").choices(Object.keys(WRITERS)).makeOptionMandatory())
    .option("-o, --output <file>", "where to write (default: standard output)");
  withOtlpInput(command).addHelpText("after", EXAMPLES).action(exportFiles);
}

async function exportFiles(files: string[], options: ExportOptions, command: Command): Promise<void> {
  const { to, output = "-", service, onlyService } = options;
  if (output !== "-" && files.some((file) => isSameFile(file, output))) {
    command.error("error: the output is one of the inputs, which would be lost");
  }
  const write: Writer = WRITERS[to];
  // Only OTLP takes a name to write, so for the other formats `--service` filters, as it does in `report`.
  const services = to === "otlp" || service === undefined ? onlyService : [service, ...(onlyService ?? [])];
  const filter = { ...options, service: services };
  const chunks = write(await readInput(files, { filter, streaming: true, attributes: to !== "svg" }), files, options);
  await (output === "-" ? print(chunks) : save(output, chunks));
}
