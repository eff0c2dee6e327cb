import type { Span } from '../formats/source.js';
import type { Elaboration } from '../netlist/elaborate/elaborate.js';
import type { Library } from '../netlist/library/library.js';
import type { ScanModel } from '../scan/scan-model.js';
import type { TestLogic } from '../scan/test-logic.js';

export const SEVERITIES = ['error', 'warning', 'info'] as const;
export type Severity = (typeof SEVERITIES)[number];

/** A part of the design. A node stands for whatever drives it, and `type` for the type name of a cell. */
export type Site = { pin: number } | { cell: number } | { node: number } | { type: number } | { span: Span };

export interface Related {
  at: Site;
  message: string;
}

export interface Fix {
  title: string;
  apply(logic: TestLogic): void;
}

export interface Details {
  message: string;
  related?: Related[];
  /** The first is the one that "fix all" takes. */
  fixes?: Fix[];
  /** Cells that a library would have to define. */
  missingCells?: string[];
}

/** `describe` is only called for findings that are shown or fixed, so it may search the design. */
export type Report = (at: Site, describe: () => Details, severity?: Severity) => void;

export interface Rule {
  id: string;
  severity: Severity;
  /** One line for lists of the rules. */
  summary: string;
  check(model: ScanModel, report: Report, context: { elaboration: Elaboration; library: Library }): void;
}
