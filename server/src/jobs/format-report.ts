import { grouped } from '../base/text.js';
import { locationOf, type InputError, type Location } from '../formats/source.js';
import type { Report, Table } from './report.js';

const MOST_ROWS = 20;

/** Findings come first, one to a line, in the form that compilers use and that the extension's problem matcher reads. */
export function formatReport({ title, subtitle, figures, tables, notes, diagnostics, failure }: Report): string {
  const findings = diagnostics
    .filter(({ waiver }) => waiver === undefined)
    .flatMap((each) => [
      `${placeOf(each)}: ${each.severity}: ${each.message} [${each.rule}]`,
      ...each.related.slice(0, 3).map((step) => `    ${placeOf(step)}: ${step.message}`),
    ]);
  const width = Math.max(0, ...figures.map(({ label }) => label.length));
  const sections = [
    findings,
    [`${title}: ${subtitle}`, ...figures.map(({ label, value }) => `  ${label.padEnd(width)}  ${value}`)],
    ...tables.map(formatTable),
    [...notes, ...(failure && !diagnostics.length ? [`${failure}.`] : [])],
  ];
  return sections
    .filter((lines) => lines.length)
    .map((lines) => `${lines.map(printable).join('\n')}\n`)
    .join('\n');
}

export function formatError({ message, at }: InputError): string {
  return `${printable(`${at ? placeOf(locationOf(at)) : 'scanlens'}: error: ${message}`)}\n`;
}

function formatTable({ title, columns, rows, total = rows.length }: Table): string[] {
  if (!rows.length) return [];
  const shown = rows.slice(0, MOST_ROWS);
  const isNumeric = columns.map((_, column) => shown.some(({ cells }) => typeof cells[column] === 'number'));
  const lines = [
    columns,
    ...shown.map(({ cells }) => cells.map((cell) => (Number.isInteger(cell) ? grouped(Number(cell)) : String(cell)))),
  ];
  const widths = columns.map((_, column) => Math.max(...lines.map((cells) => cells[column].length)));
  const body = lines.map((cells) =>
    `  ${cells.map((cell, column) => (isNumeric[column] ? cell.padStart(widths[column]) : cell.padEnd(widths[column]))).join('  ')}`.trimEnd(),
  );
  return [title, ...body, ...(total > shown.length ? [`  and ${grouped(total - shown.length)} more`] : [])];
}

function placeOf({ file, line, column }: Location): string {
  return `${file}:${line}:${column}`;
}

/** An escaped name can hold anything, and must not be able to steer the terminal. */
export function printable(line: string): string {
  return line.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}
