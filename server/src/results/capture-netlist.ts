import { cached, indices } from '../base/groups.js';
import type { SourceFile, Span } from '../formats/source.js';
import type { CellType } from '../netlist/cell-type.js';
import { cellName, cellPlace, netName, pinPlace, scopeName, scopeOfCell } from '../netlist/source-map.js';
import type { ScanModel } from '../scan/scan-model.js';
import type { GateSymbol, NetlistSnapshot, TypeSnapshot } from './snapshot.js';

export function captureNetlist({ design, setup }: ScanModel): NetlistSnapshot {
  const { cellType, firstPin, firstState, pinNet, scopes } = design;
  const files = new Map<SourceFile, number>();
  const placesOf = (count: number, spanOf: (index: number) => Span): Int32Array => {
    const places = new Int32Array(count * 4);
    for (let index = 0; index < count; index++) {
      const { file, start, end } = spanOf(index);
      const { line, column } = file.positionOf(start);
      places.set([cached(files, file, () => files.size), line, column, Math.min(end - start, 200)], index * 4);
    }
    return places;
  };
  const scopeIndex = new Map(scopes.map((scope, index) => [scope, index]));
  const cellNames = indices(design.cellCount).map((cell) => cellName(design, cell));
  return {
    types: design.types.map(captureType),
    scopes: scopes.map((scope) => ({
      name: scopeName(scope),
      module: scope.template.name,
      parent: scope.parent ? (scopeIndex.get(scope.parent) ?? 0) : -1,
    })),
    cellType,
    cellScope: cellType.map((_, cell) => scopeIndex.get(scopeOfCell(design, cell)) ?? 0),
    firstPin,
    firstState,
    pinNet,
    cellNames,
    netNames: indices(design.netCount).map((net) => netName(design, net)),
    cellOrder: Int32Array.from(
      indices(design.cellCount).sort((a, b) => (cellNames[a] < cellNames[b] ? -1 : Number(cellNames[a] > cellNames[b]))),
    ),
    cellPlaces: placesOf(design.cellCount, (cell) => cellPlace(design, cell)),
    pinPlaces: placesOf(pinNet.length, (pin) => pinPlace(design, pin)),
    files: [...files.keys()].map(({ path }) => path),
    testValues: setup.capture.values.slice(0, design.netCount),
  };
}

function captureType(type: CellType): TypeSnapshot {
  const controls = type.states.flatMap(({ clock, clear, preset, scan }) => [
    ...[clock, clear, preset].flatMap((each) => each?.variables ?? []),
    ...(scan ? [scan.enable, scan.input] : []),
  ]);
  return {
    name: type.name,
    symbol: symbolOf(type),
    pins: type.pins.map(({ name, direction, function: output, disable }, index) => ({
      name,
      isOutput: direction === 'output' || (direction === 'inout' && type.kind !== 'black-box'),
      isControl: controls.includes(index),
      logic: disable ? undefined : output?.logic,
    })),
  };
}

function symbolOf({ kind, pins, states }: CellType): GateSymbol {
  if (kind === 'port') return pins[0].direction === 'input' ? 'output' : 'input';
  if (states.length) return 'register';
  const outputs = pins.filter(({ direction }) => direction !== 'input');
  const logic = outputs.length === 1 && !outputs[0].disable ? outputs[0].function : undefined;
  if (!logic) return 'box';
  const { live, senses } = logic.free;
  if (live.length < 2) return !live.length ? 'constant' : senses[0] > 0 ? 'buffer' : 'inverter';
  for (const [value, names] of [
    ['and', 'nand'],
    ['nor', 'or'],
  ].entries() as Iterable<[number, GateSymbol[]]>) {
    const forced = new Set<number>(live.map((pin) => logic.given({ [pin]: value }).value));
    if (forced.size === 1 && !forced.has(2)) return names[[...forced][0]];
  }
  const valueAt = (ones: number[]): number =>
    logic.given(Object.fromEntries(live.map((pin) => [pin, Number(ones.includes(pin))]))).value;
  const isParity =
    live.length <= 4 &&
    indices(2 ** live.length).every((row) => {
      const ones = live.filter((_, index) => (row >> index) & 1);
      return valueAt(ones) === (valueAt([]) ^ (ones.length & 1));
    });
  if (isParity) return valueAt([]) ? 'xnor' : 'xor';
  const selects = (pin: number): boolean => [0, 1].every((value) => logic.given({ [pin]: value }).live.length === 1);
  return live.length === 3 && live.some(selects) && !senses.includes(-1) ? 'mux' : 'box';
}
