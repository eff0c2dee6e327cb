// SCOAP drawn on the netlist: inlay hints and the heat map.
import { resolve } from 'node:path';
import type { InlayHint } from 'vscode-languageserver-protocol';
import type { Design } from '../../netlist/design.js';
import { pinPlace, type Place } from '../../netlist/source-map.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { hardnessOf } from '../../testability/hardness.js';
import type { Scoap } from '../../testability/scoap.js';
import { spanLocation } from '../convert.js';
import { formatCost } from './hover.js';

const [MOST_HINTS, MOST_HEATED] = [2000, 5000];
/** The shares of the nets that are easier than each level of the heat map. */
const LEVELS = [0.8, 0.95, 0.99];

/** After each output pin between two offsets of a file. */
export function inlayHints(
  { design }: ScanModel,
  { combinational: { control, observe } }: Scoap,
  path: string,
  start: number,
  end: number,
): InlayHint[] {
  const hints: InlayHint[] = [];
  for (const [net, place] of outputsIn(design, path, start, end)) {
    if (hints.length >= MOST_HINTS) break;
    const label = [control[net * 2], control[net * 2 + 1], observe[net]].map(formatCost).join('/');
    hints.push({ position: spanLocation(place).range.end, label, tooltip: 'SCOAP: CC0 / CC1 / CO', paddingLeft: true });
  }
  return hints;
}

/** For each level, from warm to hot, lines counted from 0. */
export function heatMap(model: ScanModel, scoap: Scoap, path: string): number[][] {
  const hardness = new Float64Array(model.design.netCount).map((_, net) => hardnessOf(model, scoap, net));
  const sorted = hardness.filter((value) => value > 0).sort();
  const bounds = LEVELS.map((share) => sorted[Math.floor(share * (sorted.length - 1))]);
  const levels = LEVELS.map((): number[] => []);
  for (const [net, place] of outputsIn(model.design, path, 0, Infinity, (net) => hardness[net] >= bounds[0])) {
    const level = bounds.findLastIndex((bound) => hardness[net] > bound || hardness[net] === sorted.at(-1));
    if (level >= 0 && levels[level].length < MOST_HEATED) levels[level].push(place.file.positionOf(place.start).line - 1);
  }
  return levels;
}

/** The connected output pins of instances, in the first instance of each module. */
function* outputsIn(
  design: Design,
  path: string,
  start: number,
  end: number,
  wants: (net: number) => boolean = () => true,
): Generator<[number, Place]> {
  const seen = new Set<unknown>();
  for (const { template, firstCell } of design.scopes) {
    const { unit, pins } = template;
    if (seen.size === seen.add(template.module).size || resolve(unit.source.file.path) !== path) continue;
    const [from, to] = [start, end].map(
      (offset, side) => unit.source.offsetOf((file) => file === unit.source.file, offset) ?? (side ? Infinity : 0),
    );
    for (let local = 0; local < pins.bit.length; local++) {
      const [pin, connection] = [design.firstPin[firstCell] + local, pins.connection.get(local)];
      if (
        connection < 0 ||
        pins.bit.get(local) < 0 ||
        unit.connections.end.get(connection) < from ||
        unit.connections.start.get(connection) > to
      )
        continue;
      if (design.definitionOf(pin).function && wants(design.pinNet[pin])) yield [design.pinNet[pin], pinPlace(design, pin)];
    }
  }
}
