// Lengthens short paths with buffers, wherever that leaves the longest path as it is.
import { addTo, cached, membersOf, partitionPoint } from '../../base/groups.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import type { Design, Scope } from '../../netlist/design.js';
import { NetlistEditor, type Wire } from '../../netlist/edit/editor.js';
import { CannotEdit } from '../../netlist/edit/module-changes.js';
import type { TestLogic } from '../../scan/test-logic.js';
import { EARLY, EDGES, LATE } from '../../timing/arcs.js';
import type { Timing } from '../../timing/timing.js';
import type { DelayCell } from './delay-cells.js';
import { PathSpans, type Bounds } from './path-spans.js';

export interface PaddingTask {
  timing: Timing;
  watched: number[];
  /** By net: the inputs of its checker, which must stay with the watched pins. */
  taps: Map<number, number[]>;
  cells: DelayCell[];
  /** The length that no path should be under. */
  target: number;
  bounds: Bounds;
  /** Slack to leave unused, for what the cells' delays are estimated wrongly by. */
  reserve: number;
}

export interface Padding {
  /** By load pin: the cells between it and its net. Pins whose lists start alike share those cells. */
  chains: Map<number, DelayCell[]>;
  area: number;
  /** By the estimated delays: how far the watched pins are still short, in sum. */
  shortfall: number;
}

/** Some loads of one net: all of them at a stem, and else a branch. */
interface Site {
  loads: number[];
  wires: number[];
  /** For a branch: the wires of the whole net. */
  siblings?: number[];
  capacitance: number;
}

type Score = (slack: number, desired: number) => number;

/** Franco's three ways to rank the sites. */
const SCORES: Score[] = [(slack, desired) => slack * desired, (slack, desired) => slack * desired * desired, Math.min];
/** A branch's score is divided by this, so that a stem, which serves all its branches, wins. */
const BRANCH_HANDICAP = 2;
/** In ns. A path this close to a bound has met it. */
export const CLOSE = 1e-6;
/** A chain that is longer pads with cells far too fast for the job. */
const LONGEST_CHAIN = 1000;

/** The best of the three scores: the least shortfall, and then the least area. */
export function planPadding(task: PaddingTask, monitor: Monitor): Padding {
  const sites = sitesOf(task);
  return SCORES.map((score) => padGreedily(task, sites, score, monitor)).reduce((best, each) =>
    (Math.abs(each.shortfall - best.shortfall) > CLOSE ? each.shortfall < best.shortfall : each.area < best.area) ? each : best,
  );
}

export function applyPadding({ editor, gates, model: { design } }: TestLogic, { chains }: Padding): void {
  // A port is taken off its net first, so that no cell reads the net under the port's name.
  const released = new Map(
    [...chains.keys()].flatMap((pin) => (pin < design.ports.length ? [[pin, editor.releasePort(pin)]] : [])),
  );
  const built = new Map<Scope, Map<number, Link<Wire>>>();
  for (const [pin, chain] of chains) {
    const scope = editor.scopeOfPin(pin);
    const roots = cached(built, scope, () => new Map<number, Link<Wire>>());
    const root = cached(roots, design.pinNet[pin], () => linkOf(released.get(pin)?.value ?? editor.wireOf(pin)));
    const stem = `${root.value.text.trim().slice(-40)}_pad`;
    const near = pin < design.ports.length ? undefined : design.pinCell[pin];
    const end = extend(root, chain, (input, { type }) => {
      const output = editor.newWire(scope, stem);
      if (!type) editor.addStatement(scope, `buf ${editor.freshName(scope, `u_${stem}`)} (${output.text}, ${input.text});`, near);
      else
        gates.instantiate(type, new Map(type.pins.map((each) => [each.name, each.function ? output : input])), {
          scope,
          stem,
          near,
        });
      return output;
    });
    const port = released.get(pin)?.port;
    if (port) editor.assign(port, end);
    else editor.reconnect(pin, end);
  }
}

function padGreedily(task: PaddingTask, sites: Site[], score: Score, monitor: Monitor): Padding {
  const { timing, watched, target, bounds, reserve } = task;
  const spans = new PathSpans(timing, watched, bounds);
  const desiredAt = ({ wires }: Site): number[] => spans.through(wires, EARLY).map((length) => target - length);
  const slackAt = ({ wires }: Site): number[] => spans.through(wires, LATE).map((slack) => slack - reserve);
  const scoreOf = (site: Site): number => {
    const [slack, desired] = [Math.min(...slackAt(site)), Math.max(...desiredAt(site))];
    return slack > CLOSE && desired > CLOSE ? score(slack, desired) / (site.siblings ? BRANCH_HANDICAP : 1) : 0;
  };
  // Scores only fall, so a site that still has the score that it was queued with is the best.
  const queue = sites.map((site) => ({ site, score: scoreOf(site) })).sort((a, b) => a.score - b.score);
  const added = new Map<Site, DelayCell[]>();
  for (let entry = queue.pop(); entry && entry.score > 0; entry = queue.pop()) {
    const { site } = entry;
    const now = scoreOf(site);
    if (now < entry.score - CLOSE) {
      if (now > 0)
        queue.splice(
          partitionPoint(queue.length, (index) => queue[index].score <= now),
          0,
          { site, score: now },
        );
      continue;
    }
    stopIfCancelled(monitor);
    // A heavier load than the branch was would slow the other branches.
    const isTight = site.siblings && Math.min(...spans.through(site.siblings, LATE)) < reserve;
    const usable = task.cells.filter(({ load }) => !reserve || !isTight || load <= site.capacitance);
    const chain = chainFor(usable, desiredAt(site), slackAt(site), site.capacitance);
    if (!chain.length) continue;
    added.set(site, chain);
    const lag = [EARLY, LATE].map((corner) => EDGES.map((edge) => chain.reduce((sum, cell) => sum + cell.lag[corner][edge], 0)));
    lag[LATE] = lag[LATE].map((delay) => delay + chain[chain.length - 1].penalty(site.capacitance));
    spans.delay(site.wires, lag);
  }
  // Later cells may have made earlier ones needless.
  const excessAt = (site: Site): number => -Math.max(...desiredAt(site));
  const byExcess = [...added]
    .map(([site, chain]) => ({ site, chain, excess: excessAt(site) }))
    .sort((a, b) => b.excess - a.excess);
  for (const { site, chain } of byExcess) {
    for (let index = chain.length - 1; index >= 0; index--) {
      if (desiredAt(site).some((desired, edge) => desired + chain[index].lag[EARLY][edge] > CLOSE)) continue;
      spans.delay(site.wires, chain.splice(index, 1)[0].lag, -1);
    }
  }
  const chains = new Map<number, DelayCell[]>();
  for (const site of sites) for (const cell of added.get(site) ?? []) for (const pin of site.loads) addTo(chains, pin, cell);
  const shortfall = watched.reduce((sum, pin) => sum + Math.max(0, target - spans.shortestTo(pin)), 0);
  return { chains, shortfall, area: areaOf(timing.design, chains) };
}

/** Cells that give what is desired, or as much of it as the slack has room for. Each is the one that gives most for its area. */
function chainFor(cells: DelayCell[], desired: number[], slack: number[], capacitance: number): DelayCell[] {
  const chain: DelayCell[] = [];
  while (Math.max(...desired) > CLOSE && chain.length < LONGEST_CHAIN) {
    const gainOf = ({ lag, area }: DelayCell): number =>
      EDGES.reduce((sum, edge) => sum + Math.max(0, Math.min(desired[edge], lag[EARLY][edge])), 0) / area;
    const fitting = cells.filter((cell) =>
      EDGES.every((edge) => cell.lag[LATE][edge] + cell.penalty(capacitance) <= slack[edge] + CLOSE),
    );
    if (!fitting.length) break;
    const best = fitting.reduce((a, b) => (gainOf(b) > gainOf(a) ? b : a));
    chain.push(best);
    desired = desired.map((time, edge) => time - best.lag[EARLY][edge]);
    slack = slack.map((time, edge) => time - best.lag[LATE][edge]);
  }
  return chain;
}

/** Each stem comes before its branches. A load that no timed path passes, or that cannot be reconnected, stays on the net. */
function sitesOf({ timing, watched, taps, bounds }: PaddingTask): Site[] {
  const { design, delays } = timing;
  const spans = new PathSpans(timing, watched, bounds);
  const isWatched = new Set(watched);
  const trial = new NetlistEditor(design);
  const canMove = (pin: number): boolean => {
    if (design.ports.at(pin)?.direction === 'inout') return false;
    try {
      return pin < design.ports.length ? !!trial.releasePort(pin) : trial.canReconnect(pin) && !!trial.wireOf(pin);
    } catch (error) {
      if (error instanceof CannotEdit) return false;
      throw error;
    }
  };
  const loadOf = (pin: number): number => {
    const cell = design.pinCell[pin];
    return delays.types[design.cellType[cell]].capacitance.at((pin - design.firstPin[cell]) * 2)?.[LATE] ?? 0;
  };
  const sites: Site[] = [];
  for (let net = 0; net < design.netCount; net++) {
    const all = [...membersOf(design.loads, net)];
    const timed = all.filter((pin) => Math.min(...spans.through(spans.wiresTo([pin]), LATE)) < Infinity);
    const ends = timed.filter((pin) => isWatched.has(pin) && canMove(pin));
    const branches = [
      ...(ends.length ? [[...ends, ...(taps.get(net) ?? [])]] : []),
      ...timed.filter((pin) => !isWatched.has(pin)).map((pin) => [pin]),
    ].filter((loads) => loads.every(canMove));
    const siteOf = (loads: number[]): Site => ({
      loads,
      wires: spans.wiresTo(loads),
      siblings: timed.every((pin) => loads.includes(pin)) ? undefined : siblings,
      capacitance: loads.reduce((sum, pin) => sum + loadOf(pin), 0),
    });
    const siblings = spans.wiresTo(timed);
    if (branches.length > 1) sites.push(siteOf(branches.flat()));
    for (const loads of branches) sites.push(siteOf(loads));
  }
  return sites;
}

/** A place in the tree of cells that hangs from a net. */
interface Link<Value> {
  value: Value;
  next: Map<DelayCell, Link<Value>>;
}

function linkOf<Value>(value: Value): Link<Value> {
  return { value, next: new Map() };
}

/** Follows a chain through the tree, and builds the part of it that is not there yet. */
function extend<Value>(root: Link<Value>, chain: DelayCell[], build: (input: Value, cell: DelayCell) => Value): Value {
  return chain.reduce((link, cell) => cached(link.next, cell, () => linkOf(build(link.value, cell))), root).value;
}

function areaOf(design: Design, chains: Padding['chains']): number {
  const roots = new Map<number, Link<number>>();
  let area = 0;
  for (const [pin, chain] of chains)
    extend(
      cached(roots, design.pinNet[pin], () => linkOf(0)),
      chain,
      (_, cell) => (area += cell.area),
    );
  return area;
}
