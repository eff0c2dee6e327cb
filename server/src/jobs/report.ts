// What a job says, as plain data. The terminal and the panel both draw this, and neither knows one job from another.
import type { Location } from '../formats/source.js';
import type { Diagnostic } from '../rules/findings.js';

export interface Report {
  title: string;
  subtitle: string;
  figures: Figure[];
  /** What was assumed, inferred or left out. */
  notes: string[];
  tables: Table[];
  charts: Chart[];
  diagnostics: Diagnostic[];
  /** Why the result does not pass, if it does not. */
  failure?: string;
}

export interface Figure {
  label: string;
  value: string;
  isHeadline?: boolean;
}

export interface Table {
  title: string;
  columns: string[];
  rows: Row[];
  /** How many rows there would be, if only the first are given. */
  total?: number;
}

export interface Row {
  cells: (string | number)[];
  location?: Location;
}

export interface Chart {
  title: string;
  xLabel: string;
  yLabel: string;
  x: number[];
  y: number[];
  /** What `y` is, where there are `more` lines beside it. */
  label?: string;
  more?: { label: string; y: number[] }[];
  isBars?: boolean;
}

export function report(parts: Pick<Report, 'title' | 'subtitle'> & Partial<Report>): Report {
  return { figures: [], notes: [], tables: [], charts: [], diagnostics: [], ...parts };
}
