/** Where ScanLens refuses an input in place of hanging or running out of memory. docs/formats.md lists these. */
export const LIMITS = {
  /** Of one file after unpacking. The longest string in Node is just under 512 MiB. */
  fileBytes: 500 * 2 ** 20,
  /** How many times its packed size a gzip file may grow. Netlists and libraries grow 5 to 30 times. */
  gzipRatio: 500,
  /** Of `include` files, file lists and macros inside macros. */
  includeDepth: 64,
  /** What macros and repeated includes may add to one file, beyond ten times its own size. */
  expandedCharacters: 2 ** 23,
  /** Of expressions, statements, Liberty groups and Liberty functions. */
  nesting: 200,
  /** Of a bus, a literal, a concatenation or an instance array. */
  width: 2 ** 20,
  /** Of a gate primitive. */
  gateInputs: 1024,
  /** Of a user-defined primitive or a Liberty state table. */
  tableInputs: 12,
  hierarchyDepth: 256,
  /** Of the flattened design; likewise module instances. */
  cells: 20_000_000,
  /** Of the flattened design; likewise declared bits. */
  pins: 80_000_000,
  /** Bits and gates that buses, arrays and parameters may add, beyond four for each character of the sources. */
  growth: 2 ** 22,
  /** Per file, after which reading stops. */
  syntaxErrors: 100,
} as const;
