import type { Frame } from "./samples.ts";

/** The package whose folder holds this file. No regular expression runs, since one would change `RegExp.$1`. */
export function packageOf(file: string): string | undefined {
  const parts = file.replaceAll("\\", "/").split("/");
  for (let at = parts.length - 3; at >= 0; at--) {
    const name = parts[at + 1] as string;
    if (parts[at] !== "node_modules" || name.startsWith(".")) continue;
    return name.startsWith("@") && at + 3 < parts.length ? `${name}/${parts[at + 2]}` : name;
  }
  return undefined;
}

/** Unlike `frame.package`, this also names a tool that was run from `node_modules`. */
export function packageOfFrame(frame: Frame): string | undefined {
  return frame.package ?? packageOf(frame.file ?? "");
}
