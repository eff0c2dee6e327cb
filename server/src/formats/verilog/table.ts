import type { Extent, TableRow } from './syntax.js';

const ROW = /^((?:[01x?brfpn*]|\([01x?b]{2}\)){1,64}):(?:([01x?b]):)?([01x-])$/;

/** Reads the rows between `table` and `endtable`, up to the first that is malformed. */
export function parseTable(text: string, start: number, end: number): { rows: TableRow[]; badRow?: Extent } {
  const body = text.slice(start, end).replace(/\/\/[^\r\n]*|\/\*[^]*?\*\//g, (comment) => ' '.repeat(comment.length));
  const rows: TableRow[] = [];
  for (const { 0: row, index } of body.matchAll(/[^;\s][^;]*/g)) {
    const match = ROW.exec(row.replace(/\s/g, '').toLowerCase());
    if (!match) return { rows, badRow: { start: start + index, end: start + index + row.trimEnd().length } };
    const inputs = [...match[1].matchAll(/\((..)\)|./g)].map(([symbol, edge]) => edge || symbol);
    rows.push({ inputs, state: match[2], output: match[3] });
  }
  return { rows };
}
