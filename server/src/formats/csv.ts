/** One line. A cell that a spreadsheet would run as a formula gets an apostrophe before it, so it stays text. */
export function csvLine(cells: readonly (string | number | undefined)[]): string {
  const field = (cell: string | number | undefined): string => {
    if (typeof cell !== 'string') return String(cell ?? '');
    const text = /^[=+\-@\t\r]/.test(cell) ? `'${cell}` : cell;
    return /[",;\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return `${cells.map(field).join(',')}\n`;
}
