import { partitionPoint } from '../base/groups.js';
import { IntList } from '../base/int-list.js';
import { PLAIN, type Encoding } from './decode.js';

/** A decoded input. Offsets count UTF-16 units, as editors do. */
export class SourceFile {
  private lineStarts: Int32Array | undefined;

  constructor(
    readonly path: string,
    readonly text: string,
    readonly encoding: Encoding = PLAIN,
  ) {}

  /** Both count from 1. LF, CRLF and CR each end a line. */
  positionOf(offset: number): { line: number; column: number } {
    const starts = (this.lineStarts ??= findLineStarts(this.text));
    const line = partitionPoint(starts.length, (index) => starts[index] <= offset);
    return { line, column: offset - starts[line - 1] + 1 };
  }

  span(start: number, end: number): Span {
    return { file: this, start, end };
  }
}

export interface Span {
  file: SourceFile;
  start: number;
  end: number;
}

/** A span as plain data, fit to print or to send to another thread. Lines and columns count from 1. */
export interface Location {
  file: string;
  line: number;
  column: number;
  endLine: number;
  endColumn: number;
}

export function locationOf({ file, start, end }: Span): Location {
  const last = file.positionOf(end);
  return { file: file.path, ...file.positionOf(start), endLine: last.line, endColumn: last.column };
}

/** Something wrong in an input. Readers collect these and carry on. */
export interface Problem {
  at: Span;
  message: string;
}

/** An input that stops the work. Its message is for the user, and is shown without a stack trace. */
export class InputError extends Error {
  constructor(
    message: string,
    readonly at?: Span,
  ) {
    super(message);
  }
}

/** Runs a step of a reader, and turns the located error that stops it into a problem. */
export function collectProblem<Result>(problems: Problem[], step: () => Result): Result | undefined {
  try {
    return step();
  } catch (error) {
    if (!(error instanceof InputError && error.at)) throw error;
    problems.push({ at: error.at, message: error.message });
    return undefined;
  }
}

/** The offset of the first line break at or after `offset`, or the end of the text. */
export function lineEnd(text: string, offset: number): number {
  let end = offset;
  while (end < text.length && text.charCodeAt(end) !== 10 && text.charCodeAt(end) !== 13) end++;
  return end;
}

function findLineStarts(text: string): Int32Array {
  const starts = new IntList();
  starts.push(0);
  if (/\r(?!\n)/.test(text)) for (const { index, 0: end } of text.matchAll(/\r\n?|\n/g)) starts.push(index + end.length);
  else for (let end = text.indexOf('\n'); end >= 0; end = text.indexOf('\n', end + 1)) starts.push(end + 1);
  return starts.view();
}
