// The scan paths by name, as the netlist's mark records them, and the proof that the netlist has them.
import { variable, X, type Bit } from '../../base/logic.js';
import { CellFunction } from '../../netlist/cell-function.js';
import type { Design } from '../../netlist/design.js';
import { NameIndex } from '../../netlist/lookup.js';
import { Prover } from '../../sat/prover.js';
import { Verdict } from '../../sat/solver.js';
import type { Chain } from '../../scan/chains.js';
import type { ScanModel } from '../../scan/scan-model.js';
import type { Mode } from '../../sim/mode.js';
import type { Word } from './words.js';

export interface Configuration {
  /** The input that is 1 while these paths shift, and the other inputs that must be held. */
  test: string;
  held: [port: string, level: Bit][];
  /** Each is the bits of an input, of its registers in turn, and of an output. */
  paths: string[][][];
}

/** Undefined if the text is not a layout. */
export function readLayout(text: string): Configuration[] | undefined {
  const isList = (value: unknown, least: number, fits: (item: unknown) => boolean): boolean =>
    Array.isArray(value) && value.length >= least && value.every(fits);
  const isName = (value: unknown): boolean => typeof value === 'string';
  const isPath = (path: unknown): boolean =>
    isList(path, 3, (word) => isList(word, 1, isName) && (word as string[]).length === (path as string[][])[0].length);
  const isConfiguration = (value: unknown): boolean => {
    const { test, held, paths } = (value ?? {}) as Record<string, unknown>;
    return (
      isName(test) &&
      isList(held, 0, (pair) => Array.isArray(pair) && isName(pair[0]) && (pair[1] === 0 || pair[1] === 1)) &&
      isList(paths, 1, isPath)
    );
  };
  try {
    const layout: unknown = JSON.parse(text);
    return isList(layout, 1, isConfiguration) ? (layout as Configuration[]) : undefined;
  } catch {
    return undefined;
  }
}

/** A function of a cell. A port is a cell too. */
export interface Reader {
  cell: number;
  cellFunction: CellFunction;
}

const OWN_PIN = new CellFunction(variable(0));

/** What a register's bit loads, or an output's bit shows. */
export function readerOf(design: Design, kind: Word['kind'], bit: number): Reader {
  return kind === 'register'
    ? { cell: design.stateCell[bit], cellFunction: design.elementOf(bit).next }
    : { cell: bit, cellFunction: OWN_PIN };
}

/** The first bit of a word that does not do as the layout says. `place` is the word's, in its path. */
interface BrokenLink {
  /** That of the path, and the one that was shifting: if they differ, the register failed to hold. */
  configuration: number;
  shifting: number;
  path: number;
  place: number;
  cell: number;
  message: string;
}

/** One chain for each bit of each path, in the order of the layout. They are only right if nothing is broken or missing. */
export interface Traced {
  slices: (Chain & { configuration: number; path: number })[];
  broken: BrokenLink[];
  missing: string[];
}

/** Proves every link, bit by bit, for all states and all inputs that are not held. */
export function traceLayout({ design, setup, clockTree }: ScanModel, layout: Configuration[]): Traced {
  const names = new NameIndex(design);
  const traced: Traced = { slices: [], broken: [], missing: [] };
  const portOf = (name: string): number => names.ports.get(name) ?? (traced.missing.push(name), 0);
  const stateOf = (name: string): number => {
    const cell = names.cells.get(name);
    return cell !== undefined && design.typeOf(cell).kind === 'flip-flop'
      ? design.firstState[cell]
      : (traced.missing.push(name), 0);
  };
  const paths = layout.flatMap((each, configuration) =>
    each.paths.map((path, index) => ({
      configuration,
      path: index,
      labels: path,
      words: path.map((word, place) => word.map(place && place < path.length - 1 ? stateOf : portOf)),
    })),
  );
  const levels = layout.map(({ held }, configuration) =>
    [...layout.map(({ test }, other) => [test, other === configuration ? 1 : 0] as const), ...held].map(
      ([name, level]) => [portOf(name), level] as const,
    ),
  );
  if (traced.missing.length) return traced;
  const isUnclocked = new Set(clockTree.obstacles.flatMap(({ states }) => states));
  layout.forEach(({ test }, shifting) => {
    const mode = setup.shift.with(levels[shifting].map(([port, level]) => [design.ports[port].net, level]));
    const comparer = new Comparer(mode);
    const isStill = (state: number): boolean => {
      const { clear, preset } = design.elementOf(state);
      return [clear, preset].every((control) => !control || mode.residual(design.stateCell[state], control).value === 0);
    };
    for (const { configuration, path, labels, words } of paths) {
      const last = words.length - 1;
      const parities = words[0].map(() => [0]);
      const isOwn = configuration === shifting;
      for (let place = 1; place < (isOwn ? last + 1 : last); place++) {
        const from = isOwn ? place - 1 : place;
        comparer.reset();
        const problems = words[place].map((bit, index) => {
          const target = readerOf(design, place < last ? 'register' : 'output', bit);
          const inverts = comparer.relation(
            target,
            from ? design.netCount + words[from][index] : design.ports[words[0][index]].net,
          );
          parities[index].push(parities[index][place - 1] ^ (inverts ?? 0));
          const first = words[1][0];
          const isClocked =
            !isUnclocked.has(bit) &&
            clockTree.domain[bit] >= 0 &&
            clockTree.domain[bit] === clockTree.domain[first] &&
            clockTree.isTrailing[bit] === clockTree.isTrailing[first];
          if (place < last && !(isClocked && isStill(bit)))
            return { cell: target.cell, what: 'is not on the clock edge of its path, with its set and reset off,', index };
          const what = isOwn ? `cannot be proved to follow ${labels[from][index]}` : 'cannot be proved to keep its value';
          return inverts === undefined || (inverts && !isOwn) ? { cell: target.cell, what, index } : undefined;
        });
        const problem = problems.find(Boolean);
        if (problem)
          traced.broken.push({
            configuration,
            shifting,
            path,
            place,
            cell: problem.cell,
            message: `${labels[place][problem.index]} ${problem.what} while ${test} is 1`,
          });
      }
      for (const [index, parity] of isOwn ? parities.entries() : []) {
        const elements = words
          .slice(1, -1)
          .map((word, position) => ({ state: word[index], position, isInverted: parity[position + 1] === 1 }));
        traced.slices.push({
          configuration,
          path,
          scanIn: words[0][index],
          scanOut: words[last][index],
          elements,
          length: elements.length,
          isInverted: parity[last] === 1,
        });
      }
    }
  });
  return traced;
}

class Comparer {
  private prover: Prover | undefined;

  constructor(private readonly mode: Mode) {}

  reset(): void {
    this.prover?.reset();
  }

  /** 0 if a function always equals a port's net or a state, 1 if it is always its inverse, and else undefined. */
  relation({ cell, cellFunction }: Reader, node: number): number | undefined {
    const { mode } = this;
    const { design } = mode;
    const copied = mode.copiedBy(cell, cellFunction);
    if (mode.values[node] !== X) return undefined;
    if (copied >= 0 && mode.sourceOf(copied) >> 1 === node) return mode.sourceOf(copied) & 1;
    // Constants alone do not show that a borrow chain cancels.
    const prover = (this.prover ??= new Prover(mode));
    const holder = node < design.netCount ? design.portOf(node) : design.stateCell[node - design.netCount];
    if (holder < 0) return undefined;
    const a = prover.literalOf(cell, cellFunction);
    const b = prover.literalOf(
      holder,
      node < design.netCount ? OWN_PIN : new CellFunction(variable(design.typeOf(holder).pins.length)),
    );
    const differs = prover.or([prover.and([a, b ^ 1]), prover.and([a ^ 1, b])]);
    return [0, 1].find((inverts) => prover.canBeTrue(differs ^ inverts) === Verdict.unsatisfiable);
  }
}
