// The delays of single dies: from the user's measurements, or drawn at random.
import { randomNormals } from '../../base/random.js';
import { quoted } from '../../base/text.js';
import { parseJson, spanOfValue } from '../../formats/json.js';
import { InputError, type SourceFile } from '../../formats/source.js';
import type { Edge, Path } from './paths.js';
import type { TuningProblem } from './solve.js';
import type { Paths } from './speed.js';

export interface MeasuredDie {
  name: string;
  /** Each replaces what static timing gives between its two cells. */
  paths: { from: number; to: number; setup?: number; hold?: number }[];
  /** By cell: how much later than in static timing the scan enable falls there. */
  scanEnable: Map<number, number>;
}

export function readDies(file: SourceFile, cellNamed: (name: string) => number | undefined): MeasuredDie[] {
  type Place = (string | number)[];
  const refuse = (place: Place, message: string): never => {
    throw new InputError(message, spanOfValue(file, place));
  };
  const object = (value: unknown, place: Place): Record<string, unknown> =>
    typeof value === 'object' && value && !Array.isArray(value) ? { ...value } : refuse(place, 'Expected an object');
  const list = (value: unknown, place: Place): unknown[] =>
    Array.isArray(value) ? value : refuse(place, `Expected a list of ${place[place.length - 1]}`);
  const time = (value: unknown, place: Place): number =>
    typeof value === 'number' && Math.abs(value) < 1e9 ? value : refuse(place, 'Expected a time in ns');
  const cell = (name: unknown, place: Place): number =>
    (typeof name === 'string' ? cellNamed(name) : undefined) ??
    refuse(place, `The design has no register or port ${quoted(JSON.stringify(name ?? '').replace(/^"|"$/g, ''))}`);

  const { version = 1, dies } = object(parseJson(file), []);
  if (version !== 1) refuse(['version'], 'This file is for a later release of ScanLens');
  if (!list(dies, ['dies']).length) refuse(['dies'], 'This file lists no die');
  return list(dies, ['dies']).map((entry, index) => {
    const at = ['dies', index];
    const { name, paths = [], scanEnable = {} } = object(entry, at);
    return {
      name: typeof name === 'string' ? name : `die ${index + 1}`,
      paths: list(paths, [...at, 'paths']).map((path, row) => {
        const place = [...at, 'paths', row];
        const fields = object(path, place);
        const [from, to] = ['from', 'to'].map((key) => cell(fields[key], [...place, key]));
        const [setup, hold] = ['setup', 'hold'].map((key) => (key in fields ? time(fields[key], [...place, key]) : undefined));
        return setup === undefined && hold === undefined ? refuse(place, 'Expected setup or hold') : { from, to, setup, hold };
      }),
      scanEnable: new Map(
        Object.entries(object(scanEnable, [...at, 'scanEnable'])).map(([key, skew]) => {
          const place = [...at, 'scanEnable', key];
          return [cell(key, place), time(skew, place)];
        }),
      ),
    };
  });
}

/** Every die gets the same list of paths: those of static timing, and any other that one of the dies has measured. */
export function measuredPaths(nominal: Paths, dies: readonly MeasuredDie[]): Paths[] {
  const keyOf = ({ from, to }: Pick<Path, 'from' | 'to'>): string => `${from} ${to}`;
  const [setups, holds] = (['setup', 'hold'] as const).map((kind) => {
    const known = new Set(nominal[kind].map(keyOf));
    const harmless = kind === 'setup' ? 0 : Infinity;
    const added = dies
      .flatMap(({ paths }) => paths)
      .filter((path) => path[kind] !== undefined && !known.has(keyOf(path)) && known.add(keyOf(path)))
      .map(({ from, to }): Path => ({ from, to, pin: -1, cycles: 1, delay: harmless }));
    return dies.map(({ paths }) => {
      const measured = new Map(paths.filter((path) => path[kind] !== undefined).map((path) => [keyOf(path), path[kind]]));
      return [...nominal[kind], ...added].map((path) => {
        const delay = measured.get(keyOf(path));
        return delay === undefined ? path : { ...path, delay };
      });
    });
  });
  return dies.map((_, die) => ({ setup: setups[die], hold: holds[die] }));
}

/** The worst path between each two clusters varies by itself, with a deviation that is a share of its delay. */
export function randomDie(nominal: TuningProblem<Edge>, sigma: number, seed: number): TuningProblem<Edge> {
  const normal = randomNormals(seed);
  const vary = (edge: Edge): Edge => ({ ...edge, delay: edge.delay * Math.max(0, 1 + sigma * normal()) });
  return { ...nominal, setup: nominal.setup.map(vary), hold: nominal.hold.map(vary) };
}
