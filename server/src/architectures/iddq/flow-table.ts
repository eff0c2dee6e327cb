import { indices } from '../../base/groups.js';

/** A stable state, and the one input that changes from it. Bit i of `levels` is input i. */
export interface Target {
  levels: number;
  q: number;
  input: number;
  /** The value that the cell then holds. */
  next: number;
}

export interface FlowTable {
  name: string;
  /** The clocks come first, and each is taken as 1 at the level that opens or has loaded the cell. */
  inputs: string[];
  stableStates: number;
  targets: Target[];
}

/** `data` is what a clock loads, by the levels of the inputs. */
function flowTable(
  name: string,
  inputs: string[],
  clockCount: number,
  data: (levels: number[], clock: number) => number,
): FlowTable {
  const isLatch = name.endsWith('latch');
  const bitsOf = (levels: number): number[] => inputs.map((_, input) => (levels >> input) & 1);
  const activeOf = (levels: number): number[] => indices(clockCount).filter((clock) => (levels >> clock) & 1);
  const after = (levels: number, q: number, changed: number): number => {
    const clock = activeOf(levels).at(0);
    return clock !== undefined && (isLatch || clock === changed) ? data(bitsOf(levels), clock) : q;
  };
  const isLegal = (levels: number): boolean => activeOf(levels).length < 2;
  const states = indices(2 ** inputs.length)
    .filter(isLegal)
    .flatMap((levels) => [0, 1].flatMap((q) => (after(levels, q, -1) === q ? { levels, q } : [])));
  const targets = states.flatMap(({ levels, q }) =>
    inputs.flatMap((_, input) => {
      const changed = levels ^ (1 << input);
      return isLegal(changed) ? { levels, q, input, next: after(changed, q, input) } : [];
    }),
  );
  return { name, inputs, stableStates: states.length, targets };
}

function bothKinds(
  name: string,
  ...rest: [string[], number, Parameters<typeof flowTable>[3]]
): Record<'latch' | 'flip-flop', FlowTable> {
  return { latch: flowTable(`${name} latch`, ...rest), 'flip-flop': flowTable(`${name} flip-flop`, ...rest) };
}

export const FLOW_TABLES = {
  plain: bothKinds('D', ['C', 'd'], 1, ([, d]) => d),
  muxed: bothKinds('mux-D', ['C', 'T', 'd', 's'], 1, ([, shifts, d, s]) => (shifts ? s : d)),
  twoPort: bothKinds('two-port', ['C', 'A', 'd', 's'], 2, ([, , d, s], clock) => (clock ? s : d)),
};

/** The levels of the inputs in order, and then q: `01101`. */
export function stateOf({ inputs }: FlowTable, { levels, q }: Target): string {
  return `${inputs.map((_, input) => (levels >> input) & 1).join('')}${q}`;
}

/** `01101:d`. */
export function targetName(table: FlowTable, target: Target): string {
  return `${stateOf(table, target)}:${table.inputs[target.input]}`;
}
