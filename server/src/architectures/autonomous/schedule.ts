import { addTo, indices } from '../../base/groups.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import type { Core } from './core.js';
import { partition } from './partition.js';
import { HELD_HIGH, HELD_LOW, piecesOf, type Phase, type Plan } from './plan.js';
import { directRecipe, sensitize, type Recipe } from './sensitize.js';

interface PlanOptions {
  maxInputs: number;
  sensitises: boolean;
  canCut: (net: number) => boolean;
}

/** How many other pieces of an input have a say in which generator bit it gets. */
const MOST_NEIGHBOURS = 64;

export function automaticPlan(core: Core, { maxInputs, sensitises, canCut }: PlanOptions, monitor: Monitor): Plan {
  const cuts = partition(core, maxInputs, canCut, monitor);
  const pieces = piecesOf(core, cuts);
  const { multiplexed, recipes } = sensitises
    ? sensitize(core, cuts, pieces, monitor)
    : { multiplexed: cuts, recipes: pieces.map(directRecipe) };
  const phases: Phase[] = [];
  // The widest piece that is left sets the length of a phase, and the others run beside it where they can.
  for (let left = recipes.toSorted((a, b) => b.cycled.length - a.cycled.length); left.length;) {
    stopIfCancelled(monitor);
    const phase: Phase = { name: `P${phases.length + 1}`, width: left[0].cycled.length, groups: [], roles: new Map() };
    const users = new Map<number, Recipe[]>();
    for (const recipe of left) for (const net of recipe.cycled) addTo(users, net, recipe);
    left = left.filter((recipe) => !join(phase, recipe, users));
    phases.push(phase);
  }
  // An input that a phase does not need keeps the role that it has in another, which spares the gates that would switch it.
  for (const net of [...core.inputs, ...multiplexed]) {
    const roles = phases.flatMap((phase) => phase.roles.get(net) ?? []);
    for (const phase of phases)
      if (!phase.roles.has(net)) phase.roles.set(net, roles.find((role) => role < phase.width) ?? HELD_LOW);
  }
  const isMultiplexed = new Set(multiplexed);
  return { multiplexed, sensitised: cuts.filter((net) => !isMultiplexed.has(net)), phases };
}

/** Adds a piece to a phase, if its constants agree and its inputs can all have different bits of the generator. */
function join({ roles, width }: Phase, { cycled, held }: Recipe, users: Map<number, Recipe[]>): boolean {
  const constants = [...held].map(([net, level]) => [net, level ? HELD_HIGH : HELD_LOW]);
  const given = cycled.flatMap((net) => roles.get(net) ?? []);
  const taken = new Set(given);
  if (constants.some(([net, role]) => (roles.get(net) ?? role) !== role)) return false;
  if (taken.size < given.length || given.some((role) => role < 0)) return false;
  for (const [net, role] of constants) roles.set(net, role);
  for (const net of cycled.filter((each) => !roles.has(each))) {
    const clashes = new Int32Array(width);
    for (const other of users.get(net)?.slice(0, MOST_NEIGHBOURS) ?? [])
      for (const role of other.cycled.map((each) => roles.get(each) ?? -1)) if (role >= 0) clashes[role]++;
    const bit = indices(width)
      .filter((each) => !taken.has(each))
      .reduce((a, b) => (clashes[b] < clashes[a] ? b : a));
    roles.set(net, bit);
    taken.add(bit);
  }
  return true;
}
