import { writeToStderr } from "../warn.ts";

const ERASE = "\r\x1b[K";
const LINE_FEED = 10;

/** The last line of the terminal, redrawn in place. It is erased whenever the application writes there. */
export class StatusLine {
  readonly #restores = [process.stdout, process.stderr].filter(({ isTTY }) => isTTY).map((s) => this.#watch(s));
  #shown: string | undefined;
  /** Where the application left the cursor. */
  #cursor: "unknown" | "at line start" | "within a line" = "unknown";

  constructor() {
    process.on("exit", this.#erase);
  }

  show(text: string, terminalWidth: number): void {
    // A half-written line may be a prompt.
    if (text === this.#shown || this.#cursor === "within a line") return;
    // A full row of spaces wraps to a fresh line only if this one already holds text.
    const freshLine = this.#cursor === "unknown" ? " ".repeat(terminalWidth) : "";
    writeToStderr(`${freshLine}\r${text}\x1b[K\r`);
    this.#shown = text;
    this.#cursor = "at line start";
  }

  close(): void {
    this.#erase();
    process.off("exit", this.#erase);
    for (const restore of this.#restores) restore();
  }

  readonly #erase = (): void => {
    if (this.#shown !== undefined) writeToStderr(ERASE);
    this.#shown = undefined;
  };

  #watch(stream: NodeJS.WriteStream): () => void {
    const original = stream.write;
    const wasOwn = Object.hasOwn(stream, "write");
    const write = (...args: unknown[]): boolean => {
      this.#beforeWrite(args[0]);
      return Reflect.apply(original, stream, args);
    };
    stream.write = write;
    return () => {
      // Whoever has wrapped it since still calls ours, which now only passes the text on.
      if (stream.write !== write) return;
      if (wasOwn) stream.write = original;
      else Reflect.deleteProperty(stream, "write");
    };
  }

  #beforeWrite(chunk: unknown): void {
    if (!(typeof chunk === "string" || chunk instanceof Uint8Array) || chunk.length === 0) return;
    this.#erase();
    // A colour code may follow the line feed.
    const endsLine =
      typeof chunk === "string" ? /\n(\p{Cc}\[[\d;]*m)*$/u.test(chunk.slice(-32)) : chunk.at(-1) === LINE_FEED;
    this.#cursor = endsLine ? "at line start" : "within a line";
  }
}
