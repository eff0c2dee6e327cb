import { partitionPoint } from '../../base/groups.js';
import type { SourceFile, Span } from '../source.js';

/** A run of the expanded text, from `start` to the next segment. */
export interface Segment {
  start: number;
  origin: Span;
  /** False for the output of a macro, all of which maps to the macro's use. */
  isVerbatim: boolean;
}

/** A file after preprocessing, with the way back to what the user wrote. */
export class ExpandedText {
  constructor(
    readonly file: SourceFile,
    readonly text = file.text,
    private readonly segments: Segment[] = [{ start: 0, origin: file.span(0, file.text.length), isVerbatim: true }],
    /** Offsets at which `celldefine` is switched on and off, in turn. */
    private readonly cellMarks: number[] = [],
  ) {}

  locate(start: number, end: number): Span {
    const { start: base, origin, isVerbatim } = this.segmentAt(start);
    const from = isVerbatim ? Math.min(origin.start + start - base, origin.end) : origin.start;
    const last = this.segmentAt(Math.max(start, end - 1));
    const to = last.isVerbatim ? Math.min(last.origin.start + end - last.start, last.origin.end) : last.origin.end;
    return origin.file.span(from, last.origin.file === origin.file && to >= from ? to : origin.end);
  }

  /** Whether the user wrote this run as it stands, so that it can be edited. */
  isVerbatim(start: number, end: number): boolean {
    const segment = this.segmentAt(start);
    return segment.isVerbatim && segment === this.segmentAt(Math.max(start, end - 1));
  }

  /** Where an offset of one of the source files went, if it went anywhere. */
  offsetOf(isFile: (file: SourceFile) => boolean, offset: number): number | undefined {
    const found = this.segments.findLast(
      ({ origin, isVerbatim }) => isVerbatim && origin.start <= offset && offset <= origin.end && isFile(origin.file),
    );
    return found && found.start + offset - found.origin.start;
  }

  isInCellDefinition(offset: number): boolean {
    return partitionPoint(this.cellMarks.length, (index) => this.cellMarks[index] <= offset) % 2 === 1;
  }

  private segmentAt(offset: number): Segment {
    const { segments } = this;
    return segments[partitionPoint(segments.length, (index) => segments[index].start <= offset) - 1];
  }
}
