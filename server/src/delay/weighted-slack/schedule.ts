import { cached } from '../../base/groups.js';
import { INSTANT } from '../shared/timed-simulator.js';
import type { DelayRow } from './activated-delays.js';
import { isOvertested, type Choice } from './choices.js';
import { marginOf, type DelayTable } from './delay-table.js';

/** One application of a pattern. Every endpoint that is not observed is masked. */
export interface Group {
  clock: number;
  pattern: number;
  observed: Set<number>;
  /** The endpoints that some fault of the group needs masked. */
  barred: Set<number>;
}

export interface Schedule {
  /** By clock, and then by pattern. */
  groups: Group[];
  /** By class: the way that it is tested, and in which group. */
  chosen: (Choice | undefined)[];
  groupOf: (Group | undefined)[];
}

/** Gives each fault the best of its choices that fits in a group, and is no more than `tolerance` under its first. */
export function schedule({ rows }: DelayTable, choices: Choice[][], tolerance: number): Schedule {
  const bySetting = new Map<string, Group[]>();
  const groupsAt = ({ clock, pattern }: Choice): Group[] => cached(bySetting, `${clock} ${pattern}`, () => []);
  const open = (choice: Choice): Group => {
    const group = { clock: choice.clock, pattern: choice.pattern, observed: new Set<number>(), barred: new Set<number>() };
    groupsAt(choice).push(group);
    return group;
  };
  const fitting = (choice: Choice): Group | undefined => {
    if (!groupsAt(choice).length) return open(choice);
    const row = rows[choice.pattern];
    const later = reachedLater(row, choice.entry);
    return groupsAt(choice).find(
      ({ observed, barred }) => !barred.has(row.endpoints[choice.entry]) && !later.some((endpoint) => observed.has(endpoint)),
    );
  };
  const chosen: Schedule['chosen'] = [];
  const groupOf = choices.map((list, fault) => {
    if (!list.length) return (chosen[fault] = undefined);
    let group: Group | undefined;
    const choice = list.find((each) => list[0].weight - each.weight <= tolerance + INSTANT && (group = fitting(each))) ?? list[0];
    group ??= open(choice);
    chosen[fault] = choice;
    group.observed.add(rows[choice.pattern].endpoints[choice.entry]);
    for (const endpoint of reachedLater(rows[choice.pattern], choice.entry)) group.barred.add(endpoint);
    return group;
  });
  const groups = [...bySetting.values()].flat().sort((a, b) => a.clock - b.clock || a.pattern - b.pattern);
  return { groups, chosen, groupOf };
}

/** The number of faults that an endpoint which is observed for another fault overtests. */
export function collateralCount(table: DelayTable, { groups, groupOf }: Schedule, clocks: number[]): number {
  const isHit = new Uint8Array(table.weights.length);
  for (const group of groups) {
    const { faults, endpoints, delays } = table.rows[group.pattern];
    for (let entry = 0; entry < faults.length; entry++) {
      const fault = faults[entry];
      if (!isOvertested(marginOf(table, fault), clocks[group.clock] - delays[entry])) continue;
      if (groupOf[fault] !== group && group.observed.has(endpoints[entry])) isHit[fault] = 1;
    }
  }
  return table.weights.reduce((sum, weight, fault) => sum + weight * isHit[fault], 0);
}

/** The endpoints that an entry's fault reaches later than the entry's own. */
function reachedLater({ faults, endpoints, delays }: DelayRow, entry: number): number[] {
  const later: number[] = [];
  for (const step of [-1, 1])
    for (let other = entry + step; faults[other] === faults[entry]; other += step)
      if (delays[other] > delays[entry] + INSTANT) later.push(endpoints[other]);
  return later;
}
