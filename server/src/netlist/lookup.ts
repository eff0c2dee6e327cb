// From the names that users type to the design's integers.
import { isUserCell } from './cell-type.js';
import type { Design, Scope } from './design.js';
import { nameMatcher } from './elaborate/elaborate.js';
import { scopeName, stateName, cellName } from './source-map.js';

/** The net with a path such as `core/count[3]`, or -1. */
export function findNet(design: Design, path: string): number {
  for (const [{ template, firstBit }, rest] of scopesAlong(design, path)) {
    const [, bus, index] = /^(.*)\[(-?\d+)\]$/.exec(rest) ?? [];
    const whole = template.signalNamed(template.unit.names.find(rest));
    const signal = whole < 0 && bus ? template.signalNamed(template.unit.names.find(bus)) : whole;
    const bit = signal < 0 ? -1 : whole < 0 ? template.bitAt(signal, Number(index)) : template.signals.firstBit.get(signal);
    if (bit >= 0 && (whole < 0 || template.widthOf(signal) === 1)) return design.bitNet[firstBit + bit];
  }
  return -1;
}

/** The module instance with this path. */
export function findScope(design: Design, path: string): Scope | undefined {
  return scopesAlong(design, `${path}/`).find(([, rest]) => rest === '')?.[0];
}

/** The states whose cell's path matches one of the patterns. */
export function findStates(design: Design, patterns: readonly string[] = []): Set<number> {
  const found = new Set<number>();
  const matches = nameMatcher(patterns);
  for (let state = 0; patterns.length && state < design.stateCount; state++) {
    if (matches(stateName(design, state)) || matches(cellName(design, design.stateCell[state]))) found.add(state);
  }
  return found;
}

/** For files that name many cells and pins. */
export class NameIndex {
  readonly cells = new Map<string, number>();
  readonly ports = new Map<string, number>();

  constructor(private readonly design: Design) {
    design.ports.forEach(({ name }, port) => this.ports.set(name, port));
    for (const cell of design.cellsWhere(isUserCell)) this.cells.set(cellName(design, cell), cell);
  }

  /** A port, or a pin such as `core/u1/A`; or -1. */
  pin(path: string): number {
    const cut = path.lastIndexOf('/');
    const cell = cut < 0 ? undefined : this.cells.get(path.slice(0, cut));
    if (cell === undefined) return this.ports.get(path) ?? -1;
    const pinName = path.slice(cut + 1);
    const index = this.design.typeOf(cell).pins.findIndex(({ name }) => name === pinName);
    return index < 0 ? -1 : this.design.firstPin[cell] + index;
  }
}

/** Each scope that a path can start with, and what is left of the path. An escaped name may hold a slash itself. */
function scopesAlong(design: Design, path: string): [Scope, string][] {
  const found: [Scope, string][] = [[design.scopes[0], path]];
  for (const [scope, rest] of found) {
    for (const child of rest.includes('/') ? scope.children : []) {
      const prefix = `${scopeName(child)}/`;
      if (rest.startsWith(prefix)) found.push([child, rest.slice(prefix.length)]);
    }
  }
  return found;
}
