import { spawn } from "node:child_process";

const SYSTEM_OPENERS: Partial<Record<NodeJS.Platform, string[]>> = {
  darwin: ["open"],
  win32: ["rundll32", "url.dll,FileProtocolHandler"],
};

/** Opens the address with the program that `BROWSER` names, or the system's. `isOpening` turns false if that fails. */
export function openBrowser(address: string): { isOpening: boolean } {
  const chosen = process.env.BROWSER?.trim();
  if (chosen?.toLowerCase() === "none") return { isOpening: false };
  const [command = "xdg-open", ...args] = chosen ? [chosen] : (SYSTEM_OPENERS[process.platform] ?? []);
  const tab = { isOpening: true };
  const onFailure = () => {
    tab.isOpening = false;
  };
  spawn(command, [...args, address], { detached: true, stdio: "ignore" })
    .on("error", onFailure)
    .on("exit", (code) => code === 0 || onFailure())
    .unref();
  return tab;
}
