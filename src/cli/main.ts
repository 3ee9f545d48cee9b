#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { InputError } from "../formats/input/errors.ts";
import { VERSION } from "../model/version.ts";
import { writeToStderr } from "../warn.ts";
import { ignoreCaseOfChoices } from "./arguments.ts";
import { addCompare } from "./compare/compare.ts";
import { addDiff } from "./compare/diff.ts";
import { addExplain } from "./explain.ts";
import { addExport } from "./export.ts";
import { CommandError, EXIT, say } from "./messages.ts";
import { addReport } from "./report.ts";
import { addRun } from "./run/command.ts";
import { addSend } from "./send.ts";
import { addView } from "./view.ts";

const EXAMPLES = `
Examples:
  spanwatch run app.js                               see why a program is slow
  SPANWATCH_LOG=run.log node app.js                  record a run
  spanwatch report run.log                           see where its time went
  spanwatch explain run.log                          see why it was slow
  spanwatch view run.log                             explore it in the browser
  spanwatch export run.log --to chrome -o run.json   open it in speedscope
  spanwatch send run.log                             put it in a local Jaeger
  spanwatch diff old.log new.log                     see what changed
  spanwatch compare "node old.js" "node new.js"      catch a slowdown in CI

A file is a spanwatch log, OTLP (JSON or protobuf), JSON from Jaeger, Tempo,
Grafana or Zipkin, a Chrome trace, a .cpuprofile or .ctxt, gzipped or not.
"-" is standard input.`;

const program = new Command("spanwatch")
  .description("Profile a program, and report on, convert, send and compare traces.")
  .version(VERSION, "-V, --version", "print the version")
  .helpOption("-h, --help", "show this help")
  .helpCommand("help [command]", "show the help of a command")
  .addHelpText("after", EXAMPLES)
  .enablePositionalOptions()
  .showHelpAfterError("(--help shows the usage)")
  .configureOutput({ writeErr: writeToStderr })
  .exitOverride();

addRun(program);
addReport(program);
addExplain(program);
addView(program);
addExport(program);
addSend(program);
addCompare(program);
addDiff(program);
for (const command of program.commands) ignoreCaseOfChoices(command);

// `print` handles these errors. Without a listener, they would end the process with a stack trace.
process.stdout.on("error", () => {});

program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.wrongUse;
  } else if (error instanceof InputError || error instanceof CommandError) {
    say(error.message);
    process.exitCode = EXIT.failure;
  } else {
    throw error;
  }
});
