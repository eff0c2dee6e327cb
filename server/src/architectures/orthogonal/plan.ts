// Chooses the cheapest set of scan paths through a connectivity graph.
import { addTo, cached, indices } from '../../base/groups.js';
import { stopIfCancelled, UNWATCHED, type Monitor } from '../../base/monitor.js';

/** Something that can have only one value in a configuration. Links that want the same value share its gates. */
export interface Need {
  key: string;
  value: string;
  gates: number;
}

export interface Edge<Node> {
  from: Node;
  to: Node;
  gates: number;
  needs: Need[];
}

export interface Graph<Node, Link extends Edge<Node>> {
  inputs: Node[];
  registers: Node[];
  outputs: Node[];
  /** One from a register to itself holds it while another configuration shifts. */
  links: Link[];
  /** The gates of a new mux and bus, or undefined where there can be none. */
  muxGates(from: Node, to: Node): number | undefined;
  /** The gates that put a register on an ordinary chain instead. */
  leftoverGates(register: Node): number;
  /** The keys that a port takes up as a scan pin. */
  keysOf(port: Node): string[];
}

/** Without a link, a step is through a new mux. */
export interface Step<Node, Link> {
  configuration: number;
  from: Node;
  to: Node;
  link: Link | undefined;
}

export interface Plan<Node, Link> {
  /** Each from an input to an output. */
  paths: Step<Node, Link>[][];
  holds: Step<Node, Link>[];
  gates: number;
  isOptimal: boolean;
}

/** Up to this many registers the search is meant to finish. Beyond, it is little more than its first, greedy descent. */
const MOST_EXACT = 12;
const [EXACT_STEPS, GREEDY_STEPS] = [150_000, 3000];

export function planPaths<Node, Link extends Edge<Node>>(
  graph: Graph<Node, Link>,
  mostConfigurations: number,
  monitor: Monitor = UNWATCHED,
): Plan<Node, Link> {
  const plans = indices(mostConfigurations).map((count) => new Planner(graph, count + 1, monitor).run());
  return {
    ...plans.reduce((best, plan) => (plan.gates < best.gates ? plan : best)),
    isOptimal: plans.every(({ isOptimal }) => isOptimal),
  };
}

/** Branch and bound, which grows one path at a time. It recurses over words, which are few. */
class Planner<Node, Link extends Edge<Node>> {
  private best: Plan<Node, Link>;
  private readonly steps: Step<Node, Link>[] = [];
  private readonly linksFrom = new Map<Node, Link[]>();
  private readonly holdOf = new Map<Node, Link>();
  /** By register that is on no path yet: the least that it can cost. */
  private readonly open = new Map<Node, number>();
  private readonly claimed: Map<string, string>[];
  private readonly ownGates = new Map<Link, number>();
  private readonly ids: Map<Node | Link | undefined, number>;
  /** The least cost at which each state was reached. Muxes can join the same pieces in many orders. */
  private readonly reached = new Map<string, number>();
  private stepsLeft: number;

  constructor(
    private readonly graph: Graph<Node, Link>,
    private readonly configurations: number,
    private readonly monitor: Monitor,
  ) {
    const { inputs, registers, outputs, links } = graph;
    this.claimed = indices(configurations).map(() => new Map<string, string>());
    this.ids = new Map([undefined, ...inputs, ...registers, ...outputs, ...links].map((each, id) => [each, id]));
    this.stepsLeft = registers.length > MOST_EXACT ? GREEDY_STEPS + 2 * registers.length : EXACT_STEPS;
    const users = new Map<string, Set<Node>>();
    for (const { needs, to } of links) for (const { key } of needs) cached(users, key, () => new Set()).add(to);
    for (const register of registers) {
      const muxes = [...inputs, ...registers].map(
        (from) => (from === register ? undefined : graph.muxGates(from, register)) ?? Infinity,
      );
      this.open.set(
        register,
        muxes.reduce((a, b) => Math.min(a, b), graph.leftoverGates(register)),
      );
    }
    for (const link of links) {
      const own = link.needs.reduce(
        (sum, { key, gates }) => sum + (users.get(key)?.size === 1 && configurations === 1 ? gates : 0),
        link.gates,
      );
      this.ownGates.set(link, own);
      if (link.from === link.to) this.holdOf.set(link.to, this.holdOf.get(link.to) ?? link);
      else addTo(this.linksFrom, link.from, link);
      if (link.from !== link.to && this.open.has(link.to))
        this.open.set(link.to, Math.min(this.open.get(link.to) as number, own));
    }
    this.best = { paths: [], holds: [], gates: Infinity, isOptimal: true };
  }

  run(): Plan<Node, Link> {
    this.between(0, 0);
    return { ...this.best, isOptimal: this.stepsLeft >= 0 };
  }

  /** With no path open. Paths start in the order of their configuration and input, which together are a `place`. */
  private between(firstPlace: number, gates: number): void {
    const { inputs } = this.graph;
    const total = [...this.open.keys()].reduce((sum, register) => sum + this.graph.leftoverGates(register), gates);
    if (total < this.best.gates) this.keep(total);
    for (let place = firstPlace; this.open.size && place < inputs.length * this.configurations; place++) {
      const [configuration, input] = [Math.floor(place / inputs.length), inputs[place % inputs.length]];
      this.claiming([[configuration, this.pinNeeds(input, `in ${place}`)]], () => this.extend(input, place, gates));
    }
  }

  private extend(at: Node, place: number, gates: number): void {
    const { graph, open, steps } = this;
    if (--this.stepsLeft < 0) return;
    if (this.stepsLeft % 1024 === 0) stopIfCancelled(this.monitor);
    if ([...open.values()].reduce((sum, least) => sum + least, gates) >= this.best.gates || this.wasReached(at, place, gates))
      return;
    const configuration = Math.floor(place / graph.inputs.length);
    const targets = new Set([...open.keys(), ...(graph.inputs.includes(at) ? [] : graph.outputs)]);
    const choices = [
      ...(this.linksFrom.get(at) ?? [])
        .filter(({ to }) => targets.has(to))
        .map((link) => ({ to: link.to, link, own: link.gates, cost: this.ownGates.get(link) ?? 0 })),
      ...[...targets].flatMap((to) => {
        const own = graph.muxGates(at, to);
        return own === undefined ? [] : { to, link: undefined, own, cost: own };
      }),
    ];
    // What costs no more than it must comes first, and the design's own links before muxes.
    const regret = ({ to, cost }: (typeof choices)[number]): number => cost - (open.get(to) ?? 0);
    for (const { to, link, own } of choices.sort((a, b) => regret(a) - regret(b))) {
      const least = open.get(to);
      const hold = this.holdOf.get(to);
      const others = least === undefined ? [] : indices(this.configurations).filter((other) => other !== configuration);
      if (this.stepsLeft < 0 || (others.length && !hold)) continue;
      const needs = [...(link?.needs ?? []), ...(least === undefined ? this.pinNeeds(to, `out ${place}`) : [])];
      this.claiming([[configuration, needs], ...others.map((other): [number, Need[]] => [other, hold?.needs ?? []])], (added) => {
        steps.push({ configuration, from: at, to, link });
        if (least === undefined) this.between(place + 1, gates + own + added);
        else {
          open.delete(to);
          this.extend(to, place, gates + own + added + others.length * (hold?.gates ?? 0));
          open.set(to, least);
        }
        steps.pop();
      });
    }
  }

  /** Runs `work` with the needs claimed, unless they clash. A gate that another configuration has costs one more, to share it. */
  private claiming(wanted: [configuration: number, needs: Need[]][], work: (gates: number) => void): void {
    const taken: [Map<string, string>, string][] = [];
    let added = 0;
    const fits = wanted.every(([configuration, needs]) =>
      needs.every(({ key, value, gates }) => {
        const claims = this.claimed[configuration];
        if (claims.has(key)) return claims.get(key) === value;
        added += this.claimed.some((other) => other.get(key) === value) ? Math.min(gates, 1) : gates;
        taken.push([claims.set(key, value), key]);
        return true;
      }),
    );
    if (fits) work(added);
    for (const [claims, key] of taken) claims.delete(key);
  }

  private pinNeeds(port: Node, value: string): Need[] {
    return this.graph.keysOf(port).map((key) => ({ key, value, gates: 0 }));
  }

  private wasReached(at: Node, place: number, gates: number): boolean {
    const { ids, graph } = this;
    if (graph.registers.length > MOST_EXACT) return false;
    const made = this.steps.map(({ configuration, from, to, link }) =>
      `${configuration} ${graph.inputs.includes(from) ? ids.get(from) : ''}`.concat(` ${ids.get(to)} ${ids.get(link)}`),
    );
    const state = `${ids.get(at)} ${place} ${made.sort().join()}`;
    if ((this.reached.get(state) ?? Infinity) <= gates) return true;
    this.reached.set(state, gates);
    return false;
  }

  private keep(gates: number): void {
    const { inputs, registers } = this.graph;
    const paths: Step<Node, Link>[][] = [];
    for (const step of this.steps) {
      if (inputs.includes(step.from)) paths.push([]);
      paths[paths.length - 1].push(step);
    }
    const used = [...new Set(this.steps.map(({ configuration }) => configuration))];
    const holds = this.steps
      .filter(({ to }) => registers.includes(to))
      .flatMap(({ configuration: own, to }) =>
        used
          .filter((other) => other !== own)
          .map((configuration) => ({ configuration, from: to, to, link: this.holdOf.get(to) })),
      );
    this.best = { paths, holds, gates, isOptimal: true };
  }
}
