import type { GivenPatterns } from '../atpg/files/given-patterns.js';
import { readJsonPatterns, writeJsonPatterns } from '../atpg/files/json-patterns.js';
import { checkApplicable, toProgram } from '../atpg/files/program.js';
import { readStilPatterns } from '../atpg/files/stil-patterns.js';
import { checkSimulable, writeTestbench } from '../atpg/files/testbench.js';
import type { Session } from '../atpg/session.js';
import { InputError, type SourceFile } from '../formats/source.js';
import { writeStil } from '../formats/stil/write.js';
import type { Protocol } from '../scan/capture/protocol.js';
import type { ScanModel } from '../scan/scan-model.js';
import type { FaultModel } from '../sim/faults.js';
import type { Pattern } from '../sim/simulator.js';
import type { Report } from './report.js';

export const PATTERN_OUTPUTS = {
  '.stil': 'the patterns in STIL',
  '.json': 'the patterns in JSON',
  '.v': 'a self-checking testbench',
};

/** STIL or JSON. `fallback` is the protocol where the file names none, and `faultModel` the one that it must be for. */
export function readPatterns(file: SourceFile, fallback: Protocol, faultModel: FaultModel | undefined): GivenPatterns {
  const isJson = /\.json(\.gz)?$/i.test(file.path) || /^\s*\{/.test(file.text);
  const given = isJson ? readJsonPatterns(file, fallback) : readStilPatterns(file, faultModel);
  if (faultModel && given.protocol.faultModel !== faultModel)
    throw new InputError(`These patterns are for ${given.protocol.faultModel} faults`, file.span(0, 0));
  return given;
}

/** Throws if patterns of this kind cannot be written in this form. */
export function checkPatternOutput(scan: ScanModel, protocol: Protocol, ending: string): void {
  if (ending === '.v') checkSimulable(scan);
  if (ending === '.v' || ending === '.stil') checkApplicable(scan, protocol);
  if (ending === '.json' && protocol.isExternal)
    throw new InputError('Patterns that were read from STIL can be written as STIL or as a testbench, not as JSON');
}

/** One of `PATTERN_OUTPUTS`, with the report at its head. */
export function writePatterns(session: Session, patterns: Pattern[], ending: string, report: Report): Iterable<string> {
  checkPatternOutput(session.scan, session.model.protocol, ending);
  if (ending === '.json') return writeJsonPatterns(session, patterns);
  const remarks = [
    `ScanLens ${report.title}`,
    report.subtitle,
    ...report.figures.map(({ label, value }) => `${label}: ${value}`),
    ...report.notes,
  ];
  const program = toProgram(session, patterns, remarks);
  return ending === '.stil' ? writeStil(program) : writeTestbench(session.scan.design, program);
}
