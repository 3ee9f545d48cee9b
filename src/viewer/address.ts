import type { App } from "./app.ts";
import type { Position } from "./chart/flame-view.ts";
import { type Choices, DEFAULT_CHOICES, type Sort, VIEWS } from "./choices.ts";

/** Browsers refuse to change the address more than about twenty times a second. */
const MIN_INTERVAL_MS = 100;

interface Parameter<Value> {
  name: string;
  format(value: Value): string;
  /** Gives `undefined` for text that makes no sense, since anyone can edit an address. */
  parse(text: string): Value | undefined;
}

const text = (name: string): Parameter<string> => ({ name, format: String, parse: String });
const flag = (name: string): Parameter<boolean> => ({ name, format: () => "1", parse: (value) => value === "1" });
const oneOf = <Value extends string>(name: string, values: readonly Value[]): Parameter<Value> => ({
  name,
  format: String,
  parse: (value) => values.find((candidate) => candidate === value),
});
const sort = (name: string): Parameter<Sort> => ({
  name,
  format: ({ by, isDescending }) => (isDescending ? `-${by}` : by),
  parse: (value) => ({ by: value.replace(/^-/, ""), isDescending: value.startsWith("-") }),
});
const indexOf = (value: string) => (/^\d+$/.test(value) ? Number(value) : undefined);

/** The choices that the address holds, where they are not the default. */
const PARAMETERS: { [Key in keyof Choices]?: Parameter<NonNullable<Choices[Key]>> } = {
  view: oneOf("view", VIEWS),
  run: { name: "run", format: String, parse: (value) => (value === "all" ? value : indexOf(value)) },
  trace: text("trace"),
  query: text("q"),
  finding: { name: "finding", format: String, parse: indexOf },
  threads: oneOf("threads", ["flattened"]),
  showsCriticalPath: flag("critical"),
  summarySort: sort("sort"),
  traceSort: sort("sort-traces"),
  listsOnlyFailed: flag("failed"),
  profilePart: oneOf("part", ["outsideBlocks"]),
};
const ENTRIES = Object.entries(PARAMETERS) as [keyof Choices, Parameter<unknown>][];

/** Keeps the page's state in the fragment of its address, for a reload, a link and the Back button. */
export class Address {
  readonly #app: App;
  /** What the address was last known to hold. */
  #fragment = "";
  #place = "";
  #timer: number | undefined;

  constructor(app: App) {
    this.#app = app;
    this.#read();
    addEventListener("popstate", () => this.#read());
  }

  /** Another view or trace is a step in the history. Any other change replaces the current step. */
  update(): void {
    if (this.#timer !== undefined) return;
    const fragment = fragmentOf(this.#app);
    if (fragment === this.#fragment) return;
    const place = placeOf(this.#app.choices);
    history[place === this.#place ? "replaceState" : "pushState"](null, "", `#${fragment}`);
    [this.#fragment, this.#place] = [fragment, place];
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      this.update();
    }, MIN_INTERVAL_MS);
  }

  #read(): void {
    this.#fragment = location.hash.slice(1);
    const parameters = new URLSearchParams(this.#fragment);
    const choices = ENTRIES.map(([key, { name, parse }]) => {
      const value = parameters.get(name);
      return [key, (value === null ? undefined : parse(value)) ?? DEFAULT_CHOICES[key]];
    });
    this.#app.restore(Object.fromEntries(choices), positionIn(parameters));
    this.#place = placeOf(this.#app.choices);
  }
}

function placeOf({ view, trace }: Choices): string {
  return `${view} ${trace}`;
}

function fragmentOf({ choices, position: { selection = [], range } }: App): string {
  const parameters = new URLSearchParams();
  for (const [key, { name, format }] of ENTRIES) {
    if (JSON.stringify(choices[key]) !== JSON.stringify(DEFAULT_CHOICES[key]))
      parameters.set(name, format(choices[key]));
  }
  for (const step of selection) parameters.append("select", step);
  if (range !== undefined) parameters.set("zoom", range.map((time) => Number(time.toFixed(6))).join("_"));
  return parameters.toString();
}

function positionIn(parameters: URLSearchParams): Position {
  const [from = Number.NaN, to = Number.NaN] = parameters.get("zoom")?.split("_").map(Number) ?? [];
  return {
    selection: parameters.getAll("select"),
    range: Number.isFinite(to - from) && to > from ? [from, to] : undefined,
  };
}
