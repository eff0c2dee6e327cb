import { csvLine } from '../../formats/csv.js';
import { locationOf } from '../../formats/source.js';
import { pinName, pinPlace } from '../../netlist/source-map.js';
import { faultKindName } from '../../sim/faults.js';
import { FaultClass, type Coverage } from '../coverage.js';
import { Reasons } from '../reasons.js';
import type { Session } from '../session.js';

/** By `FaultClass`. */
const CLASS_CODES = ['DT', 'DT', 'UD', 'AU', 'ND', 'ND'] as const;

export interface FaultRecord {
  pin: string;
  fault: string;
  class: string;
  /** The first pattern that detects it, counted from 0. */
  pattern: number | undefined;
  reason: string | undefined;
  /** Faults with the same number are equivalent. */
  group: number;
  file: string;
  line: number;
  column: number;
}

/** Describes single faults of a graded run. */
export function faultDescriber({ scan, model }: Session, coverage: Coverage): (fault: number) => FaultRecord {
  const { faults, classes, firstDetection, isPossible } = coverage;
  const reasons = new Reasons(scan, model.protocol);
  return (fault) => {
    const group = faults.classOf[fault];
    const faultClass = classes[group];
    const { file, line, column } = locationOf(pinPlace(scan.design, fault >> 1));
    return {
      pin: pinName(scan.design, fault >> 1),
      fault: faultKindName(faults.model, fault),
      class: isPossible[group] ? 'PT' : CLASS_CODES[faultClass],
      pattern: faultClass === FaultClass.detected ? firstDetection[group] : undefined,
      reason:
        faultClass === FaultClass.detected
          ? undefined
          : faultClass === FaultClass.implied
            ? 'detected by the chain test'
            : reasons.of(faults.representatives[group], faultClass).text,
      group,
      file,
      line,
      column,
    };
  };
}

const COLUMNS = ['pin', 'fault', 'class', 'pattern', 'reason', 'group', 'file', 'line', 'column'] as const;

/** Every fault, uncollapsed. */
export function* writeFaultList(session: Session, coverage: Coverage, format: 'csv' | 'json'): Generator<string> {
  const describe = faultDescriber(session, coverage);
  const { classOf, model } = coverage.faults;
  yield format === 'csv' ? csvLine(COLUMNS) : `{\n  "version": 1,\n  "faultModel": "${model}",\n  "faults": [`;
  for (let fault = 0, separator = ''; fault < classOf.length; fault++) {
    if (classOf[fault] < 0) continue;
    const record = describe(fault);
    yield format === 'csv' ? csvLine(COLUMNS.map((column) => record[column])) : `${separator}\n    ${JSON.stringify(record)}`;
    separator = ',';
  }
  if (format === 'json') yield '\n  ]\n}\n';
}
