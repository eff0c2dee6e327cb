// Norwood and McCluskey's register binding, which leaves scan paths through all registers and adds no register for them.
import { cached, indices } from '../../base/groups.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import type { Use, Variable } from './flow-graph.js';

export interface Binding {
  /** The variables of each register. */
  registers: string[][];
  paths: BoundPath[];
  /** The registers, by index, that no path reaches. */
  leftover: number[];
  addedConflicts: number;
  /** Whether every choice of paths was tried. */
  isComplete: boolean;
}

interface BoundPath {
  /** From the input, by registers and units, to the output. */
  stops: { kind: 'input' | 'register' | 'unit' | 'output'; name: string }[];
  /** For each register in turn, the variable that brings the word in and, if it is merged with another, the one that takes it out. */
  variables: string[][];
  /** How many muxes the word passes. */
  muxes: number;
}

/** From a port or unit to the next. It is in a register if the use is registered. */
interface Hop {
  entry: Variable;
  exit: Variable;
  use: Use;
}

const WORK = 2e6;

export const registerName = (register: number): string => `R${register + 1}`;

export function bindRegisters(variables: Variable[], monitor: Monitor): Binding {
  return new Binder(variables, monitor).run();
}

const inConflict = (a: Variable, b: Variable): boolean => a !== b && a.born < b.dies && b.born < a.dies;
const sourceOf = ({ unit, name }: Variable): string => (unit === undefined ? `input ${name}` : `unit ${unit}`);

class Binder {
  private readonly stored: Variable[];
  /** Lifetimes are intervals, so the most that overlap is what the best colouring needs. */
  private readonly count: number;
  private readonly paths: Hop[][] = [];
  /** The units, ports and variables that the paths have taken. */
  private readonly taken = new Set<unknown>();
  private best: { score: number[]; binding: Binding } | undefined;
  private work = 0;

  constructor(
    private readonly variables: Variable[],
    private readonly monitor: Monitor,
  ) {
    this.stored = variables.filter(({ born, dies }) => dies > born).sort((a, b) => a.born - b.born);
    this.count = Math.max(
      0,
      ...this.stored.map(({ born: step }) => this.stored.filter(({ born, dies }) => born <= step && step < dies).length),
    );
  }

  run(): Binding {
    this.consider();
    // Merging multiplies the choices, so it is tried only if the plain paths leave a register out.
    this.startFrom(0, false);
    if (this.best?.binding.leftover.length) {
      this.work = 0;
      this.startFrom(0, true);
    }
    return { ...(this.best?.binding as Binding), isComplete: this.work <= WORK };
  }

  private startFrom(first: number, mayMerge: boolean): void {
    for (let index = first; index < this.variables.length && this.registered().length < this.count; index++) {
      if (this.variables[index].unit !== undefined) continue;
      this.paths.push([]);
      this.grow([this.variables[index]], mayMerge, () => (this.consider(), this.startFrom(index + 1, mayMerge)));
      this.paths.pop();
    }
  }

  /** Goes on by one of the variables that the last port or unit makes. */
  private grow(entries: Variable[], mayMerge: boolean, atOutput: () => void): void {
    const { taken } = this;
    const path = this.paths[this.paths.length - 1];
    const hasRoom = this.registered().length < this.count;
    stopIfCancelled(this.monitor);
    for (const entry of entries.filter((each) => !taken.has(each))) {
      const mergeable =
        mayMerge && entry.dies > entry.born
          ? this.stored.filter((each) => each !== entry && !taken.has(each) && !inConflict(entry, each))
          : [];
      for (const exit of [entry, ...mergeable]) {
        for (const use of exit.uses) {
          const place = use.unit === undefined ? `output ${exit.name}` : `unit ${use.unit}`;
          if ((this.work += 1 + (this.variables.length >> 3)) > WORK) return;
          if (!use.passes || taken.has(place) || (use.isRegistered ? !hasRoom : exit !== entry)) continue;
          const claims = [place, entry, exit];
          for (const each of claims) taken.add(each);
          path.push({ entry, exit, use });
          if (use.unit === undefined) atOutput();
          else
            this.grow(
              this.variables.filter(({ unit }) => unit === use.unit),
              mayMerge,
              atOutput,
            );
          path.pop();
          for (const each of claims) taken.delete(each);
        }
      }
    }
  }

  private registered(): Hop[] {
    return this.paths.flat().filter(({ use }) => use.isRegistered);
  }

  /** Keeps the paths if they reach more registers; then if they merge less, add fewer conflicts, and pass fewer muxes. */
  private consider(): void {
    const clique = this.registered();
    const areApart = (a: Hop, b: Hop): boolean =>
      [a.entry, a.exit].some((one) => [b.entry, b.exit].some((other) => inConflict(one, other)));
    const addedConflicts = clique.reduce(
      (sum, hop, index) => sum + clique.slice(0, index).filter((other) => !areApart(hop, other)).length,
      0,
    );
    const score = [this.count - clique.length, clique.filter(({ entry, exit }) => entry !== exit).length, addedConflicts];
    const lead = (): number => score.map((value, rank) => value - (this.best?.score[rank] ?? Infinity)).find(Boolean) ?? 0;
    this.work += clique.length ** 2;
    const colours = lead() > 0 ? undefined : this.colour(clique);
    if (!colours) return;
    const paths = this.paths.map((path) => this.describe(path, colours));
    score.push(paths.reduce((sum, { muxes }) => sum + muxes, 0));
    if (lead() >= 0) return;
    const registers = indices(this.count).map((register) =>
      this.stored.filter((each) => colours.get(each) === register).map(({ name }) => name),
    );
    this.best = {
      score,
      binding: { registers, paths, leftover: indices(this.count).slice(clique.length), addedConflicts, isComplete: true },
    };
  }

  /** Gives the variables of the paths a register each, and fits the others in. A register that has the same source saves a mux. */
  private colour(clique: Hop[]): Map<Variable, number> | undefined {
    const members = indices(this.count).map((register) =>
      clique.at(register) ? [...new Set([clique[register].entry, clique[register].exit])] : [],
    );
    const rest = this.stored.filter((each) => !members.some((list) => list.includes(each)));
    let tries = 8 * rest.length + 200;
    const place = (next: number): boolean => {
      const variable = rest.at(next);
      if (!variable) return true;
      const isFed = (list: Variable[]): number => Number(list.some((other) => sourceOf(other) === sourceOf(variable)));
      this.work += this.stored.length;
      for (const list of members
        .filter((each) => !each.some((other) => inConflict(variable, other)))
        .sort((a, b) => isFed(b) - isFed(a))) {
        list.push(variable);
        if (tries-- > 0 && place(next + 1)) return true;
        list.pop();
      }
      return false;
    };
    return place(0) ? new Map(members.flatMap((list, register) => list.map((each) => [each, register] as const))) : undefined;
  }

  private describe(path: Hop[], colours: Map<Variable, number>): BoundPath {
    const feeds = new Map<string, Set<string>>();
    const registerOf = (variable: Variable): string => registerName(colours.get(variable) as number);
    const operandOf = ({ unit, operand }: Use): string => `${operand} of ${unit}`;
    for (const variable of this.variables) {
      if (colours.has(variable)) cached(feeds, registerOf(variable), () => new Set()).add(sourceOf(variable));
      for (const use of variable.uses.filter(({ unit }) => unit !== undefined))
        cached(feeds, operandOf(use), () => new Set()).add(use.isRegistered ? registerOf(variable) : sourceOf(variable));
    }
    const passed = path.flatMap(({ entry, use }) => [
      ...(use.isRegistered ? [registerOf(entry)] : []),
      ...(use.unit === undefined ? [] : [operandOf(use)]),
    ]);
    const stops = path.flatMap(({ entry, exit, use }): BoundPath['stops'] => [
      ...(use.isRegistered ? [{ kind: 'register' as const, name: registerOf(entry) }] : []),
      use.unit === undefined ? { kind: 'output', name: exit.name } : { kind: 'unit', name: use.unit },
    ]);
    return {
      stops: [{ kind: 'input', name: path[0].entry.name }, ...stops],
      variables: path.filter(({ use }) => use.isRegistered).map(({ entry, exit }) => [...new Set([entry.name, exit.name])]),
      muxes: passed.filter((input) => (feeds.get(input)?.size ?? 0) > 1).length,
    };
  }
}
