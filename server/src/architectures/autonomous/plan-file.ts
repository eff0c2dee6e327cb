// A plan as JSON. What the job writes can be read back, changed or not.
import { indices } from '../../base/groups.js';
import { grouped, quoted } from '../../base/text.js';
import { parseJson, spanOfValue } from '../../formats/json.js';
import { InputError, type SourceFile } from '../../formats/source.js';
import { findNet } from '../../netlist/lookup.js';
import { netName } from '../../netlist/source-map.js';
import type { Core } from './core.js';
import { HELD_HIGH, HELD_LOW, lengthOf, totalLength, type Phase, type Plan } from './plan.js';

export const MOST_PATTERNS = 2 ** 24;

type Path = (string | number)[];

export function readPlan(file: SourceFile, core: Core): Plan {
  const refuse = (path: Path, message: string): never => {
    throw new InputError(message, spanOfValue(file, path));
  };
  const object = (value: unknown, path: Path): Record<string, unknown> =>
    typeof value === 'object' && value && !Array.isArray(value)
      ? (value as Record<string, unknown>)
      : refuse(path, 'Expected an object');
  const list = <Item>(value: unknown, path: Path, read: (item: unknown, at: Path) => Item): Item[] =>
    Array.isArray(value) ? value.map((item, index) => read(item, [...path, index])) : refuse(path, 'Expected a list');
  const net = (name: unknown, path: Path, fits: (found: number) => boolean, what: string): number => {
    if (typeof name !== 'string') return refuse(path, 'Expected the name of a net');
    const found = findNet(core.design, name);
    return found >= 0 && fits(found) ? found : refuse(path, `${quoted(name)} is not ${what}`);
  };
  const json = object(parseJson(file), []);
  if (json.version !== 1) refuse(['version'], 'A plan needs "version": 1');
  const cuts = new Set<number>();
  const isNewGate = (found: number): boolean => core.isGate[found] === 1 && !cuts.has(found) && !!cuts.add(found);
  const [multiplexed, sensitised] = ['multiplexed', 'sensitised'].map((key) =>
    list(json[key] ?? [], [key], (name, at) => net(name, at, isNewGate, 'the output of a gate, named once')),
  );
  const driven = new Set([...core.inputs, ...multiplexed]);

  const phases = list(json.phases, ['phases'], (value, path): Phase => {
    const { name = `P${Number(path[1]) + 1}`, hold = {}, cycle = [] } = object(value, path);
    const phase: Phase = {
      name: typeof name === 'string' ? name : refuse(path, 'A name is text'),
      width: 0,
      groups: [],
      roles: new Map(),
    };
    const isFree = (found: number): boolean => driven.has(found) && !phase.roles.has(found);
    const assign = (input: unknown, at: Path, role: number): unknown =>
      phase.roles.set(net(input, at, isFree, 'an input of the logic or a multiplexed net, named once in its phase'), role);
    for (const [input, level] of Object.entries(object(hold, [...path, 'hold']))) {
      const at = [...path, 'hold', input];
      assign(input, at, level === 1 ? HELD_HIGH : level === 0 ? HELD_LOW : refuse(at, 'An input is held at 0 or 1'));
    }
    const entries = list(cycle, [...path, 'cycle'], (entry, at) => ({
      entry,
      at,
      isBit: typeof entry === 'string' || Array.isArray(entry),
    }));
    for (const { entry, at } of entries.filter(({ isBit }) => isBit)) {
      list(Array.isArray(entry) ? entry : [entry], at, (input, place) => assign(input, place, phase.width));
      phase.width++;
    }
    let signal = phase.width;
    for (const { entry, at } of entries.filter(({ isBit }) => !isBit)) {
      const { inputs, values } = object(entry, at);
      const { length } = list(inputs, [...at, 'inputs'], (input, place) => assign(input, place, signal++));
      const rows = list(values, [...at, 'values'], (row, place) =>
        typeof row === 'string' && /^[01]+$/.test(row) && row.length === length
          ? row
          : refuse(place, 'Expected a 0 or 1 for each input'),
      );
      phase.groups.push(rows.length > 1 && rows.length <= 256 ? rows : refuse(at, 'A group has from 2 to 256 values'));
    }
    return phase;
  });
  const plan = { multiplexed, sensitised, phases };
  if (!phases.length || totalLength(plan) > MOST_PATTERNS)
    refuse(['phases'], `A plan has from 1 to ${grouped(MOST_PATTERNS)} patterns`);
  return plan;
}

export function spellPlan({ design }: Core, { multiplexed, sensitised, phases }: Plan): Record<string, unknown> {
  const names = (nets: number[]): string[] => nets.map((net) => netName(design, net));
  return {
    multiplexed: names(multiplexed),
    sensitised: names(sensitised),
    phases: phases.map((phase) => {
      const withRole = (wanted: number): string[] =>
        names([...phase.roles].flatMap(([net, role]) => (role === wanted ? net : [])));
      let signal = phase.width;
      const groups = phase.groups.map((values) => ({
        inputs: indices(values[0].length).flatMap(() => withRole(signal++)),
        values,
      }));
      const hold = [HELD_LOW, HELD_HIGH].flatMap((role, level) => withRole(role).map((name) => [name, level] as const));
      return {
        name: phase.name,
        patterns: lengthOf(phase),
        hold: Object.fromEntries(hold),
        cycle: [...indices(phase.width).map(withRole), ...groups],
      };
    }),
  };
}
