import { VERSION } from "../model/version.ts";
import { warnOnce } from "../warn.ts";

// A thread may load this package several times: a library brings its own version, a framework bundles it into each
// layer, a hot reload forgets it. All the copies must still make one tree, under one async hook and one CPU ledger.
//
// Copies of the same build need nothing from this file: the build has them load each of their files only once.
// Different builds have only the public API in common, so a later one hands out the exports of an earlier one.

type EntryName = "index" | "otel";

/** What one build shows to the others. Releases must agree on it, or else change the number in `REGISTRY`. */
interface Copy {
  readonly version: string;
  /** The exports of an entry. A bundle has none for an entry that the application has not imported from it. */
  entry(name: EntryName): object | undefined;
}

const REGISTRY = Symbol.for("spanwatch.copies.1");

const ownEntries = new Map<EntryName, object>();
const own: Copy = { version: VERSION, entry: (name) => ownEntries.get(name) ?? loadFromDisk(name) };
let chosen: Copy | undefined;

/** What an entry is to export, given this build's own exports. The build puts a call of it at the end of each entry. */
export function sharedEntry<Exports extends object>(name: EntryName, exports: Exports): Exports {
  // An entry is the one file that runs again in each copy of a build.
  if (!ownEntries.has(name)) ownEntries.set(name, exports);
  chosen ??= chooseCopy();
  const shared = chosen.entry(name);
  if (shared === undefined) {
    warnOnce(
      `Blocks run in a bundled copy (${chosen.version}) that lacks spanwatch/otel, so other libraries' spans stay ` +
        "out of its reports, and its open blocks are not exported at exit. Install one version, or import spanwatch/otel first.",
    );
  }
  return { ...exports, ...shared };
}

/** The first copy that has all that this one has. Failing that this one, which later copies may then choose. */
function chooseCopy(): Copy {
  const { copies } = (globalThis as unknown as { [REGISTRY]: { copies: Copy[] } })[REGISTRY];
  const earlier = copies.find(({ version }) => hasAllOf(version, VERSION));
  if (earlier !== undefined) return earlier;
  if (copies[0] !== undefined) {
    warnOnce(
      `Version ${VERSION} was loaded after the older ${copies[0].version}, so each keeps a tree of its own. ` +
        "Install one version, or import the newer one first.",
    );
  }
  copies.push(own);
  return own;
}

/** No release takes anything out of the API, and a patch adds nothing to it. */
function hasAllOf(version: string, other: string): boolean {
  const [major = 0, minor = 0] = version.split(".").map(Number);
  const [otherMajor = 0, otherMinor = 0] = other.split(".").map(Number);
  return major === otherMajor ? minor >= otherMinor : major > otherMajor;
}

/** Written so that no bundler follows it: an application that only times blocks must not be sent the SDK. */
function loadFromDisk(name: EntryName): object | undefined {
  try {
    const load = Reflect.get(module, "require") as NodeJS.Require;
    return load.call(module, `./${name}.cjs`);
  } catch {
    // In a bundle, `module` is a stub that cannot load files.
    return undefined;
  }
}
