type Theme = "light" | "dark";

const KEY = "spanwatch-theme";
const YEAR_SECONDS = 365 * 24 * 3600;
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
// A server has another port each time. Cookies hold across ports and local storage does not, but a file has no cookies.
const usesCookie = location.protocol !== "file:";

let chosen = load();

/** Applies the theme that the user last chose, or else the system's. */
export function followTheme(onChange: () => void): void {
  apply();
  prefersDark.addEventListener("change", () => {
    apply();
    onChange();
  });
}

export function toggleTheme(): void {
  chosen = current() === "dark" ? "light" : "dark";
  apply();
  try {
    // biome-ignore lint/suspicious/noDocumentCookie: the Cookie Store API cannot be read before the first paint
    if (usesCookie) document.cookie = `${KEY}=${chosen}; max-age=${YEAR_SECONDS}; samesite=strict`;
    else localStorage.setItem(KEY, chosen);
  } catch {
    // Storage is blocked, so the choice lasts until the page is closed.
  }
}

function current(): Theme {
  return chosen ?? (prefersDark.matches ? "dark" : "light");
}

function apply(): void {
  document.documentElement.dataset.theme = current();
}

function load(): Theme | undefined {
  try {
    const stored = usesCookie ? new RegExp(`${KEY}=(\\w+)`).exec(document.cookie)?.[1] : localStorage.getItem(KEY);
    return stored === "light" || stored === "dark" ? stored : undefined;
  } catch {
    return undefined;
  }
}
