import { membersOf } from '../../base/groups.js';
import type { Engine } from '../../atpg/engine.js';
import { Verdict } from '../../sat/solver.js';
import type { TimedCircuit } from './circuit.js';
import type { DelaySession } from './delay-session.js';
import { FRAME_KEYS, type Criterion } from './frames.js';
import { pathBounds, type PathBounds } from './path-bounds.js';
import { INSTANT } from './timed-simulator.js';

/** From a source to an endpoint, in the steps of `TimedCircuit`. */
export interface Path {
  steps: number[];
  length: number;
}

export interface PathQuery {
  /** The lengths that are wanted. `visit` may narrow them as the search goes on. */
  least: number;
  most: number;
  /** Which ways are tried first. Paths come roughly, not exactly, in that order. */
  prefer: 'longest' | 'shortest';
  /** How many dead ends the search may meet. */
  backtracks: number;
  /** How many conflicts the solver may meet for each path. */
  conflicts?: number;
  /** In place of `prefer`: the ways that are worth most are tried first. */
  worth?: (step: number, isForward: boolean) => number;
  /** Ways that are not to be taken. */
  avoids?: (step: number) => boolean;
}

/** `exhausted` proves that there is no further such path within the cube. */
export type PathOutcome = 'stopped' | 'exhausted' | 'aborted';

const CONFLICTS = 1000;

/** Finds paths that some pattern sensitizes, within the engine's cube. The session must have been opened with the criterion. */
export class PathSearch {
  readonly longest: PathBounds;
  readonly shortest: PathBounds;
  private readonly circuit: TimedCircuit;
  private readonly engine: Engine;
  private readonly lists: Record<'first' | 'second' | 'passes' | 'launched' | 'seen', number[]>;

  constructor(
    { circuit, session }: DelaySession,
    readonly criterion: Criterion,
  ) {
    const { extra } = session.model;
    this.circuit = circuit;
    this.engine = session.engine;
    this.longest = pathBounds(circuit, 'longest');
    this.shortest = pathBounds(circuit, 'shortest');
    const [passes, launched, seen] = (['passes', 'launched', 'seen'] as const).map((key) => extra[FRAME_KEYS[key](criterion)]);
    this.lists = { first: extra.first, second: extra.second, passes, launched, seen };
  }

  /** Whether any path through a transition fault can be sensitized with `also` true. The solver is asked once for each edge of the pin. */
  isTestable(fault: number, conflictLimit = 100_000, also: number[] = []): Verdict {
    const verdicts = this.seedsOf(fault).map(({ head, tail, steps }) =>
      this.engine.satisfy([...also, ...this.guarded(head, tail, steps)], conflictLimit),
    );
    return [Verdict.satisfiable, Verdict.undecided].find((verdict) => verdicts.includes(verdict)) ?? Verdict.unsatisfiable;
  }

  /** The lengths of the shortest and the longest structural path through a transition fault. */
  rangeThrough(fault: number): [number, number] {
    const lengths = (bounds: PathBounds): number[] =>
      this.seedsOf(fault).map(
        ({ head, tail, steps }) => bounds.head[head] + (steps.length ? this.circuit.delay[steps[0]] : 0) + bounds.tail[tail],
      );
    return [Math.min(...lengths(this.shortest)), Math.max(...lengths(this.longest))];
  }

  /** Adds to the cube inputs that sensitize some path through a transition fault, and make `also` true. It cannot lose its way. */
  commitAny(fault: number, conflictLimit = 100_000, also: number[] = []): boolean {
    return this.seedsOf(fault).some(
      ({ head, tail, steps }) =>
        this.engine.satisfy([...also, ...this.guarded(head, tail, steps)], conflictLimit, { keeps: true }) ===
        Verdict.satisfiable,
    );
  }

  /** Calls `visit` with each sensitizable path through a transition fault, until it returns true. It must leave the cube alone. */
  search(fault: number, query: PathQuery, visit: (path: Path) => boolean): PathOutcome {
    const { circuit, engine, longest, shortest } = this;
    const { fanin, fanout, edgeGate, delay, isPossible } = circuit;
    const sign = query.prefer === 'longest' ? 1 : -1;
    const guide = sign > 0 ? longest : shortest;
    let [deadEnds, refusals, isSure] = [0, 0, true];
    const fits = (head: number, tail: number, length: number): boolean =>
      longest.head[head] + length + longest.tail[tail] >= query.least - INSTANT &&
      shortest.head[head] + length + shortest.tail[tail] <= query.most + INSTANT &&
      longest.head[head] + longest.tail[tail] > -Infinity;
    const isRefused = (head: number, tail: number, steps: number[]): boolean => {
      const verdict = engine.satisfy(this.guarded(head, tail, steps), query.conflicts ?? CONFLICTS);
      if (verdict === Verdict.undecided) isSure = false;
      return verdict !== Verdict.satisfiable;
    };
    // A path can be deeper than the call stack, so the partial paths are on a stack of their own.
    type Partial = {
      head: number;
      tail: number;
      length: number;
      mark: number;
      ways: number[];
      isForward: boolean;
      checked: number;
    };
    for (const seed of this.seedsOf(fault)) {
      const steps = [...seed.steps];
      const stack: Partial[] = [];
      const base = engine.mark;
      const enter = (head: number, tail: number, length: number, literals: number[]): boolean => {
        const mark = engine.mark;
        if (!fits(head, tail, length)) return false;
        if (!engine.assume(literals)) {
          engine.undo(mark);
          deadEnds++;
          return false;
        }
        const isForward = tail >> 1 < circuit.firstEndpoint;
        const edges = isForward
          ? [...membersOf(fanout, tail >> 1)]
          : Array.from(membersOf(fanin, head >> 1), (_, index) => fanin.start[head >> 1] + index);
        const worth = (step: number): number =>
          sign *
          (delay[step] +
            (isForward
              ? guide.tail[edgeGate[step >> 2] * 2 + (step & 1)]
              : guide.head[fanin.items[step >> 2] * 2 + ((step >> 1) & 1)]));
        const ways = edges
          .flatMap((edge) => [0, 1].map((other) => edge * 4 + (isForward ? (tail & 1) * 2 + other : other * 2 + (head & 1))))
          .filter((step) => isPossible[step] && Number.isFinite(worth(step)) && !query.avoids?.(step));
        const rank = (step: number): number => query.worth?.(step, isForward) ?? worth(step);
        stack.push({
          head,
          tail,
          length,
          mark,
          isForward,
          checked: refusals,
          ways: ways.sort((a, b) => rank(a) - rank(b) || b - a),
        });
        return true;
      };
      enter(seed.head, seed.tail, steps.length ? delay[steps[0]] : 0, this.literalsOf(seed.head, steps));
      for (let top; (top = stack.at(-1));) {
        const { head, tail, length, ways, isForward } = top;
        let outcome: PathOutcome | undefined = deadEnds > query.backtracks ? 'aborted' : undefined;
        if (!outcome && !isForward && head >> 1 < circuit.sourceCount) {
          const path = { steps: steps.toSorted((a, b) => a - b), length: length + circuit.launch[head] };
          if (isRefused(head, tail, steps)) [refusals, deadEnds] = [refusals + 1, deadEnds + 1];
          else if (visit(path)) outcome = 'stopped';
        } else if (!outcome && ways.length && top.checked < refusals && fits(head, tail, length)) {
          // Implication missed a conflict further on, so the solver is asked whether it lies this far back.
          top.checked = refusals;
          if (isRefused(head, tail, steps)) ways.length = 0;
        }
        if (outcome) {
          engine.undo(base);
          return outcome;
        }
        const step = ways.pop();
        if (step === undefined) {
          engine.undo(top.mark);
          stack.pop();
          if (stack.length) steps.pop();
          continue;
        }
        const [before, after] = [fanin.items[step >> 2] * 2 + ((step >> 1) & 1), edgeGate[step >> 2] * 2 + (step & 1)];
        if (enter(isForward ? head : before, isForward ? after : tail, length + delay[step], this.literalsOf(before, [step])))
          steps.push(step);
        else deadEnds += 1 / 64;
      }
    }
    return isSure ? 'exhausted' : 'aborted';
  }

  /** The longest sensitizable path through a fault that was found. With `isExact`, there is no longer one. */
  longestThrough(fault: number, backtracks: number, least = -Infinity): { path: Path | undefined; isExact: boolean } {
    let best: Path | undefined;
    const query: PathQuery = { least, most: Infinity, prefer: 'longest', backtracks };
    const outcome = this.search(fault, query, (path) => {
      best = path;
      query.least = path.length + 1e-6;
      return false;
    });
    return { path: best, isExact: outcome === 'exhausted' };
  }

  /** The literals of the test model that must all be true for a pattern to sensitize a path. */
  conditions({ steps }: Path): number[] {
    return this.literalsOf(this.circuit.fanin.items[steps[0] >> 2] * 2 + ((steps[0] >> 1) & 1), steps);
  }

  /** Adds to the cube the inputs that sensitize a path. False, and no change, if none were found. */
  commit(path: Path, conflictLimit = CONFLICTS): boolean {
    const { engine } = this;
    const literals = this.conditions(path);
    const mark = engine.mark;
    const mayFit = engine.assume(literals);
    engine.undo(mark);
    return mayFit && engine.satisfy(literals, conflictLimit, { keeps: true }) === Verdict.satisfiable;
  }

  /** The transition faults along a path, from its source on. */
  faultsOn({ steps }: Path): number[] {
    const { circuit } = this;
    const faults = steps.flatMap((step) =>
      [circuit.driverOf(circuit.fanin.items[step >> 2]), circuit.edgePin[step >> 2]].map((pin) => pin * 2 + ((step >> 1) & 1)),
    );
    return faults.filter((fault) => fault >= 0);
  }

  private seedsOf(fault: number): { head: number; tail: number; steps: number[] }[] {
    const { circuit } = this;
    const node = circuit.nodeDrivenBy(fault >> 1);
    const direction = fault & 1;
    if (node >= 0) return [{ head: node * 2 + direction, tail: node * 2 + direction, steps: [] }];
    return [...membersOf(circuit.pinEdges, fault >> 1)]
      .flatMap((edge) => [0, 1].map((out) => edge * 4 + direction * 2 + out))
      .filter((step) => circuit.isPossible[step])
      .map((step) => ({
        head: circuit.fanin.items[step >> 2] * 2 + direction,
        tail: circuit.edgeGate[step >> 2] * 2 + (step & 1),
        steps: [step],
      }));
  }

  private literalsOf(head: number, steps: number[]): number[] {
    const { circuit, lists } = this;
    const literals: number[] = [];
    const add = (transition: number): void => {
      const [node, direction] = [transition >> 1, transition & 1];
      literals.push(lists.second[node] ^ direction);
      if (this.criterion !== 'non-robust' || node < circuit.sourceCount) literals.push(lists.first[node] ^ direction ^ 1);
      if (node >= circuit.firstEndpoint) literals.push(lists.seen[node]);
    };
    add(head);
    for (const step of steps) {
      literals.push(lists.passes[(step >> 2) * 2 + ((step ^ (step >> 1)) & 1)]);
      add(circuit.edgeGate[step >> 2] * 2 + (step & 1));
    }
    return literals;
  }

  /** With the demand that a partial path can be completed at both ends. */
  private guarded(head: number, tail: number, steps: number[]): number[] {
    const { launched, seen } = this.lists;
    return [
      ...this.literalsOf(head, steps),
      ...(head >> 1 < this.circuit.sourceCount && this.circuit.launches[head >> 1] ? [] : [launched[head >> 1]]),
      seen[tail >> 1],
    ];
  }
}
