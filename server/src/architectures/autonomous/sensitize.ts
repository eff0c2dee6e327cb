// Finds constants that make a piece controllable and observable through the logic around it, so that a cut needs no multiplexer.
import { Engine } from '../../atpg/engine.js';
import { addTo, membersOf, reversed, type Groups } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { NetKind } from '../../netlist/elaborate/template.js';
import { Verdict } from '../../sat/solver.js';
import { FALSE, FIRST_INPUT, GraphBuilder, TRUE, UNKNOWN } from '../../sim/gate-graph.js';
import { supportOf, type Core } from './core.js';
import type { Piece } from './plan.js';

/** How to exhaust one piece: every combination of `cycled`, while `held` stay as they are. */
export interface Recipe {
  cycled: number[];
  held: Map<number, number>;
  /** The nets at which its output is looked for. */
  seenAt: number[];
}

/** Gates in the formulas of one design. A call of the solver counts as `SOLVER_COST` more. */
const WORK = 1_500_000;
const SOLVER_COST = 3000;
const CONFLICTS = 1000;
/** How many inputs are tried as the driver of a cut net, and how far an output is followed. */
const MOST_DRIVERS = 3;
const MOST_FOLLOWED = 200;

export function directRecipe({ output, support }: Piece): Recipe {
  return { cycled: support, held: new Map(), seenAt: [output] };
}

/** Starts with a multiplexer on every cut, and takes away each one without which every piece still has a recipe. */
export function sensitize(
  core: Core,
  cuts: number[],
  pieces: Piece[],
  monitor: Monitor,
): { multiplexed: number[]; recipes: Recipe[] } {
  const search = new RecipeSearch(core, new Set(cuts));
  const recipes = pieces.map(directRecipe);
  const users = new Map<number, number[]>();
  const netsOf = ({ cycled, held, seenAt }: Recipe): number[] => [...cycled, ...held.keys(), ...seenAt];
  recipes.forEach((recipe, piece) => netsOf(recipe).forEach((net) => addTo(users, net, piece)));
  for (const [index, cut] of cuts.entries()) {
    if (search.work > WORK) break;
    stopIfCancelled(monitor);
    if (index % 16 === 0) monitor.progress(0.05 + (0.1 * index) / cuts.length, 'Sensitising the pieces');
    search.multiplexed.delete(cut);
    const found = new Map<number, Recipe>();
    const affected = [...new Set(users.get(cut))].filter((piece) => netsOf(recipes[piece]).includes(cut));
    const isSpared = affected.every((piece) => {
      const recipe = search.recipeFor(pieces[piece]);
      return recipe && found.set(piece, recipe);
    });
    if (!isSpared) search.multiplexed.add(cut);
    for (const [piece, recipe] of isSpared ? found : []) {
      recipes[piece] = recipe;
      for (const net of netsOf(recipe)) addTo(users, net, piece);
    }
  }
  return { multiplexed: cuts.filter((net) => search.multiplexed.has(net)), recipes };
}

class RecipeSearch {
  work = 0;
  private readonly fanout: Groups;

  constructor(
    private readonly core: Core,
    readonly multiplexed: Set<number>,
  ) {
    this.fanout = reversed(core.fanin);
  }

  recipeFor({ output, support }: Piece): Recipe | undefined {
    const inner = support.filter((net) => !this.isDriven(net));
    const cones = inner.map((net) => supportOf(this.core, net, (each) => this.multiplexed.has(each), MOST_FOLLOWED));
    // An input that another cut net reads too is likely to disturb that one.
    const sharing = (net: number): number => cones.filter((cone) => cone.includes(net)).length;
    const choices = cones.map((cone) => cone.filter((net) => !support.includes(net)).sort((a, b) => sharing(a) - sharing(b)));
    const seenAt = this.observersOf(output);
    for (let attempt = 0; attempt < (inner.length ? MOST_DRIVERS : 1) && seenAt.length && this.work <= WORK; attempt++) {
      const drivers = new Map<number, number>();
      for (const [index, net] of inner.entries()) {
        const free = choices[index].filter((each) => !drivers.has(each));
        if (!free.length) return undefined;
        drivers.set(free[attempt % free.length], net);
      }
      const cycled = [...support.filter((net) => this.isDriven(net)), ...drivers.keys()];
      const held = this.constantsFor(output, cycled, drivers, seenAt);
      if (held) return { cycled, held, seenAt };
    }
    return undefined;
  }

  private isDriven(net: number): boolean {
    return !this.core.isGate[net] || this.multiplexed.has(net);
  }

  private observersOf(output: number): number[] {
    const isObserved = (net: number): boolean => this.multiplexed.has(net) || this.core.readers.has(net);
    const seen = new Set([output]);
    for (const net of seen)
      for (const next of isObserved(net) ? [] : membersOf(this.fanout, net))
        if (this.core.isGate[next] && seen.size < MOST_FOLLOWED) seen.add(next);
    return [...seen].filter(isObserved).slice(0, 4);
  }

  /**
   * The proof is in three values, with every cycled input unknown: each cut net follows its driver, and an observed net follows
   * the output. What holds for unknown values holds for all of them.
   */
  private constantsFor(
    output: number,
    cycled: number[],
    drivers: Map<number, number>,
    seenAt: number[],
  ): Recipe['held'] | undefined {
    const builder = new GraphBuilder();
    const free = new Map<number, number>();
    const follows = (source: number, targets: number[]): number => {
      const [low, high] = [FALSE, TRUE].map((level) => {
        const values = new Map([...cycled.map((net) => [net, UNKNOWN] as const), [source, level]]);
        return targets.map((net) => this.lower(builder, net, values, free));
      });
      return builder.some(low.map((literal, index) => builder.xor(literal, high[index])));
    };
    const conditions = [...drivers].map(([driver, net]) => follows(driver, [net]));
    const goal = builder.every([...conditions, seenAt[0] === output ? TRUE : follows(output, seenAt)]);
    if (goal >> 1 < FIRST_INPUT) return goal === TRUE ? new Map() : undefined;
    this.work += SOLVER_COST;
    const { graph, literalOf } = builder.finish([goal]);
    const none = new Int32Array(0);
    const faults = {
      siteStart: new Int32Array(1),
      siteNode: none,
      siteEdge: none,
      siteValue: new Uint8Array(0),
      condition: none,
    };
    const engine = new Engine({ graph, faults });
    engine.clearCube();
    if (engine.satisfy([literalOf[goal >> 1] ^ (goal & 1)], CONFLICTS, { keeps: true }) !== Verdict.satisfiable) return undefined;
    const cube = engine.cube();
    return new Map([...free.keys()].flatMap((net, input) => (cube[input] === X ? [] : [[net, cube[input]] as const])));
  }

  /** What the gate of `root` computes. `free` gathers the driven nets that are neither cycled nor given, as inputs of the graph. */
  private lower(builder: GraphBuilder, root: number, values: Map<number, number>, free: Map<number, number>): number {
    const { design, fanin } = this.core;
    const compute = (net: number): number => {
      const driver = design.driverOf(net);
      const output = driver < 0 ? undefined : design.definitionOf(driver).function;
      this.work++;
      if (design.netKind[net] >= NetKind.supply0 || !output) return design.netKind[net] === NetKind.supply1 ? TRUE : FALSE;
      return builder.logic(output.logic, (variable) => values.get(design.nodeOf(design.pinCell[driver], variable)) ?? UNKNOWN);
    };
    for (const stack = [...membersOf(fanin, root)]; stack.length;) {
      const net = stack[stack.length - 1];
      const missing = values.has(net) || this.isDriven(net) ? [] : membersOf(fanin, net).filter((input) => !values.has(input));
      if (missing.length) {
        stack.push(...missing);
        continue;
      }
      stack.pop();
      if (values.has(net)) continue;
      if (this.isDriven(net) && !free.has(net)) free.set(net, builder.input());
      values.set(net, free.get(net) ?? compute(net));
    }
    return compute(root);
  }
}
