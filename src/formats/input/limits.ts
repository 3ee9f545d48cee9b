const MIB = 2 ** 20;

/** What a reader refuses. docs/reference/configuration.md#limits lists these. */
export const LIMITS = {
  /** One file, after decompression. */
  fileBytes: 16 * 1024 * MIB,
  /** One line, or one JSON document of many lines. A string can be about twice as long. */
  textLength: 256 * MIB,
  /** How many times its own size a gzip file may hold, once it is past the free bytes or lines. Traces reach 30. */
  expansion: 250,
  freeExpansionBytes: 64 * MIB,
  freeExpansionLines: 1_000_000,
  /** Brackets within brackets. Spans may nest to any depth. */
  jsonNesting: 1000,
  /** In one document. Real traces reach `textLength` first. */
  jsonValues: 25_000_000,
  spans: 20_000_000,
} as const;

export function formatSize(bytes: number): string {
  return bytes >= 1024 * MIB ? `${bytes / (1024 * MIB)} GiB` : `${bytes / MIB} MiB`;
}
