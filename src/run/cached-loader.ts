import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import Module, { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { Script } from "node:vm";
import { threadId } from "node:worker_threads";

// Every process and worker of a run loads the same seventy files, which Node would resolve and compile anew each time.
// Here the first to exit leaves V8's code cache in the run's folder. Node's own compile cache would apply to the
// program as well, and needs Node 22.

const API = "@opentelemetry/api";

type Cache = Map<string, Buffer>;

/** Loads our files and the OpenTelemetry API as `require` would, and into its cache. */
export class CachedLoader {
  readonly #file: string;
  readonly #cache: Cache | undefined;
  readonly #scripts = new Map<string, Script>();
  readonly #require = createRequire(__filename);
  readonly #api = this.#require.resolve(API);

  constructor(folder: string) {
    this.#file = join(folder, `code-${process.version}-${process.arch}`);
    this.#cache = readCache(this.#file);
  }

  load(file: string): unknown {
    const { cache } = this.#require;
    if (cache[file] !== undefined) return cache[file].exports;
    const source = `(function (exports, require, module, __filename, __dirname) {${readFileSync(file, "utf8")}\n})`;
    const script = new Script(source, { filename: file, cachedData: this.#cache?.get(file) });
    const module = Object.assign(new Module(file), { filename: file });
    this.#scripts.set(file, script);
    cache[file] = module;
    try {
      script.runInThisContext()(
        module.exports,
        (id: string) => this.#requireFrom(file, id),
        module,
        file,
        dirname(file),
      );
    } catch (error) {
      delete cache[file];
      throw error;
    }
    module.loaded = true;
    return module.exports;
  }

  /** Late, so that the cache has the functions that were compiled on their first call. */
  save(): void {
    if (this.#cache !== undefined || existsSync(this.#file)) return;
    const entries = [...this.#scripts].map(([file, script]) => [file, script.createCachedData()] as const);
    const partial = `${this.#file}.${process.pid}.${threadId}`;
    try {
      writeFileSync(partial, serialize(new Map(entries)));
      renameSync(partial, this.#file);
    } catch {
      // The run is over, or the program has deleted its folder.
    }
  }

  #requireFrom(parent: string, id: string): unknown {
    if (id === API) return this.load(this.#api);
    if (!id.startsWith(".")) return this.#require(id);
    const path = join(dirname(parent), id);
    if (path.endsWith(".cjs")) return this.load(path);
    return this.load(existsSync(`${path}.js`) ? `${path}.js` : this.#require.resolve(path));
  }
}

function readCache(file: string): Cache | undefined {
  try {
    return deserialize(readFileSync(file));
  } catch {
    return undefined;
  }
}
