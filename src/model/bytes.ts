const UNITS = ["B", "kB", "MB", "GB", "TB"];

/** `812 B`, `1.05 MB` or `340 GB`: three significant digits, in powers of 1,000. */
export function formatBytes(bytes: number): string {
  const rounded = Number(bytes.toPrecision(3));
  const power = rounded < 1000 ? 0 : Math.min(Math.floor(Math.log10(rounded) / 3), UNITS.length - 1);
  const value = rounded / 1000 ** power;
  return `${power === 0 || value >= 100 ? Math.round(value) : value.toPrecision(3)} ${UNITS[power]}`;
}
