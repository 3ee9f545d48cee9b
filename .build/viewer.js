import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { build } from "rolldown";

const STYLE_SHEETS = ["base", "bars", "flame", "table", "pane", "small-screens"];

/** Builds the browser page into `dist` as one file, and returns its chunks. */
export async function buildViewer() {
  const { output } = await build({
    input: "src/viewer/main.ts",
    platform: "browser",
    transform: { target: "es2022" },
    write: false,
    output: { format: "iife", minify: true, comments: { legal: true } },
  });
  // The minifier writes `\0` as the character itself, which an HTML parser would replace.
  const script = output[0].code.replaceAll("\0", "\\x00");
  if (/<\/script|<script/i.test(script)) throw new Error("The viewer's script holds a tag that would break the page.");
  const styles = STYLE_SHEETS.map((name) => readFileSync(`src/viewer/styles/${name}.css`, "utf8"));
  const parts = {
    script: `<script>${script}</script>`,
    style: `<style>${styles.join("")}</style>`,
    hash: createHash("sha256").update(script).digest("base64"),
  };
  const page = readFileSync("src/viewer/page.html", "utf8").replace(
    /<!-- (script|style) -->|SCRIPT_HASH/g,
    (_, name = "hash") => parts[name],
  );
  writeFileSync("dist/viewer.html", page);
  return output;
}
