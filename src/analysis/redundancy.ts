import { isChildProcess } from "../model/attribute-names.ts";
import type { SpanRecord } from "../model/record.ts";

interface Located {
  kind: string;
  path: readonly string[];
  time: number;
  span: SpanRecord | undefined;
}

/** Leaves out the findings that only repeat another, so that the first few are about different problems. */
export function withoutRedundant<F extends Located>(findings: readonly F[]): F[] {
  return findings.filter((finding) => !isExplainedBy(findings, finding) && !restatesChildProcess(findings, finding));
}

/** The thread is sampled and held while it waits for a synchronous child process. One finding says that. */
function restatesChildProcess(findings: readonly Located[], { kind, path, span }: Located): boolean {
  if (span === undefined || !isChildProcess(span)) return false;
  const isSerial = (other: Located) => other.kind === "serial" && other.path.join("\0") === path.join("\0");
  return kind === "hot" || (kind === "blocking" && findings.some(isSerial));
}

/** These kinds count the time of a block's descendants as well. */
const INCLUSIVE_KINDS = ["serial", "outlier"];

/** `dominant` says only where the time went. It is dropped where another finding gives a cause for half of that time. */
function isExplainedBy(others: readonly Located[], { kind, path, time }: Located): boolean {
  const covers = (other: Located) =>
    startsWith(other.path, path) || (INCLUSIVE_KINDS.includes(other.kind) && startsWith(path, other.path));
  return kind === "dominant" && others.some((other) => other.kind !== kind && other.time >= time / 2 && covers(other));
}

function startsWith(path: readonly string[], prefix: readonly string[]): boolean {
  return prefix.every((name, depth) => path[depth] === name);
}
