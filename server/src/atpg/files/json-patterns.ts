import { X } from '../../base/logic.js';
import { listOf, plural, quoted } from '../../base/text.js';
import { parseJson, spanOfValue } from '../../formats/json.js';
import { InputError, type SourceFile } from '../../formats/source.js';
import { LAUNCHES, MOST_DEPTH, type Column, type Protocol } from '../../scan/capture/protocol.js';
import { FAULT_MODELS } from '../../sim/faults.js';
import type { Pattern } from '../../sim/simulator.js';
import type { Session } from '../session.js';
import type { GivenPatterns } from './given-patterns.js';

const VERSION = 1;

export function* writeJsonPatterns(session: Session, patterns: Pattern[]): Generator<string> {
  const { protocol, inputs, outputs } = session.model;
  const { faultModel, launch, depth, holdsInputs } = protocol;
  const names = (columns: Column[]): string[] => columns.map(({ name }) => name);
  const header = {
    version: VERSION,
    design: session.scan.design.scopes[0].template.name,
    faultModel,
    launch,
    depth,
    holdsInputs,
    inputs: names(inputs),
    outputs: names(outputs),
  };
  yield `{\n${Object.entries(header)
    .map(([key, value]) => `  "${key}": ${JSON.stringify(value)},\n`)
    .join('')}`;
  for (const [key, rows, end] of [
    ['patterns', patterns, ','],
    ['responses', session.responses(patterns), ''],
  ] as const) {
    yield `  "${key}": [\n`;
    for (const [index, row] of rows.entries())
      yield `    "${row.join('').replaceAll('2', 'X')}"${index < rows.length - 1 ? ',' : ''}\n`;
    yield `  ]${end}\n`;
  }
  yield '}\n';
}

/** Only `inputs` and `patterns` are needed. `fallback` is the protocol where the file names none. */
export function readJsonPatterns(file: SourceFile, fallback: Protocol): GivenPatterns {
  const json = parseJson(file) as Record<string, unknown>;
  const fail = (message: string, ...path: PropertyKey[]): never => {
    throw new InputError(message, spanOfValue(file, path));
  };
  const field = <Value>(key: string, isValid: (value: unknown) => boolean, expected: string, otherwise?: Value): Value => {
    const value = json[key] ?? otherwise;
    return isValid(value) ? (value as Value) : fail(`"${key}" must be ${expected}`, key);
  };
  const choice = <Value extends string>(key: string, choices: readonly Value[], otherwise: Value): Value =>
    field(key, (value) => choices.includes(value as Value), `one of ${choices.join(', ')}`, otherwise);
  const strings = (key: string, otherwise?: string[]): string[] =>
    field(
      key,
      (value) => Array.isArray(value) && value.every((item) => typeof item === 'string'),
      'a list of strings',
      otherwise,
    );
  field('version', (value) => value === VERSION, `${VERSION}: this file is from a later release`, VERSION);
  const protocol: Protocol = {
    faultModel: choice('faultModel', FAULT_MODELS, fallback.faultModel),
    launch: choice('launch', LAUNCHES, fallback.launch),
    depth: field(
      'depth',
      (value) => Number.isInteger(value) && Number(value) >= 1 && Number(value) <= MOST_DEPTH,
      `from 1 to ${MOST_DEPTH}`,
      fallback.depth,
    ),
    holdsInputs: field('holdsInputs', (value) => typeof value === 'boolean', 'true or false', fallback.holdsInputs),
  };
  const [inputs, patterns, outputs, responses] = [
    strings('inputs'),
    strings('patterns'),
    strings('outputs', []),
    strings('responses', []),
  ];

  return {
    protocol,
    bind({ model, scan }) {
      const ports = new Set(scan.design.ports.map(({ name }) => name));
      const spread = (columns: Column[], names: string[], rows: string[], namesKey: string, rowsKey: string): Uint8Array[] => {
        const known = new Set(columns.map(({ name }) => name));
        // A clock or a held port has no column here, and a file may well list it.
        const stray = names.findIndex((name) => !known.has(name) && !ports.has(name));
        if (stray >= 0) fail(`${quoted(names[stray])} is not a port or a scanned flip-flop of this design`, namesKey, stray);
        const place = new Map(names.map((name, index) => [name, index]));
        const places = columns.map(({ name }) => place.get(name) ?? -1);
        return rows.map((row, index) => {
          if (row.length !== names.length || /[^01xX-]/.test(row))
            fail(`This must have ${names.length} characters, each 0, 1 or X`, rowsKey, index);
          return Uint8Array.from(places, (column) => (row[column] === '0' ? 0 : row[column] === '1' ? 1 : X));
        });
      };
      const given = new Set(inputs);
      const missing = model.inputs.map(({ name }) => name).filter((name) => !given.has(name));
      const expected = spread(model.outputs, outputs, responses, 'outputs', 'responses');
      return {
        patterns: spread(model.inputs, inputs, patterns, 'inputs', 'patterns'),
        expected: patterns.map((_, index) => expected.at(index) ?? new Uint8Array(0)),
        placeOf: (pattern) => spanOfValue(file, ['responses', pattern]),
        notes: missing.length
          ? [`The file gives no value to ${plural(missing.length, 'input')} (${listOf(missing)}), which stay unknown.`]
          : [],
      };
    },
  };
}
