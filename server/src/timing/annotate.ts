import { cached, membersOf } from '../base/groups.js';
import { LIMITS } from '../base/limits.js';
import { gate } from '../base/logic.js';
import { quoted } from '../base/text.js';
import type { Sdf, SdfCell, SdfEntry, SdfPort, Triple } from '../formats/sdf/parse.js';
import { InputError, type Problem } from '../formats/source.js';
import { CellFunction } from '../netlist/cell-function.js';
import { isUserCell, type CellType } from '../netlist/cell-type.js';
import { NameIndex } from '../netlist/lookup.js';
import { EARLY, EDGES, isCheck, LATE, type Arc } from './arcs.js';
import type { Delays } from './delays.js';
import { conditionOver } from './liberty-timing.js';

/** How much of a design an SDF file gave delays for. */
export interface Annotation {
  arcs: { annotated: number; total: number };
  checks: { annotated: number; total: number };
  wires: { annotated: number; total: number };
  /** Entries that name something the netlist does not have. */
  unmatched: number;
  warnings: Problem[];
}

/** Overwrites the delays that an SDF file gives. Throws an `InputError` if it fits no part of the design. */
export function annotate(delays: Delays, sdf: Sdf): Annotation {
  return new Annotator(delays, sdf).run();
}

class Annotator {
  private readonly names: NameIndex;
  private readonly arcMarks: Uint8Array;
  private readonly wireMarks: Uint8Array;
  private readonly matches = new Map<string, { arcs: number[]; isMerged: boolean }>();
  private readonly warnings: Problem[] = [];
  private unmatched = 0;

  constructor(
    private readonly delays: Delays,
    private readonly sdf: Sdf,
  ) {
    this.names = new NameIndex(delays.design);
    this.arcMarks = new Uint8Array(delays.arcs[LATE].length);
    this.wireMarks = new Uint8Array(delays.design.pinNet.length);
  }

  run(): Annotation {
    const { sdf, delays, arcMarks, wireMarks, warnings } = this;
    const { design } = delays;
    for (const cell of sdf.cells) this.annotateCell(cell);
    const [arcs, checks, wires] = [0, 1, 2].map(() => ({ annotated: 0, total: 0 }));
    for (const cell of design.cellsWhere(isUserCell)) {
      delays.arcsOf(cell).forEach((arc, index) => {
        const count = isCheck(arc) ? checks : arcs;
        count.total++;
        if (arcMarks[delays.firstArc[cell] + index]) count.annotated++;
      });
    }
    for (const pin of design.loads.items) {
      const driver = design.driverOf(design.pinNet[pin]);
      if (driver < 0 || design.typeOfPin(driver).kind === 'literal') continue;
      wires.total++;
      wires.annotated += wireMarks[pin];
    }
    if (!arcs.annotated && !checks.annotated && (arcs.total || this.unmatched)) {
      const top = design.scopes[0].template.name;
      const other = sdf.design && sdf.design !== top ? ` It is for ${quoted(sdf.design)}.` : '';
      throw new InputError(
        `This SDF file gives no delay for any cell of ${top}.${other} ${warnings.at(0)?.message ?? ''}`.trim().replace(/\.$/, ''),
        warnings.at(0)?.at ?? sdf.file.span(0, 0),
      );
    }
    return { arcs, checks, wires, unmatched: this.unmatched, warnings };
  }

  private annotateCell({ type, instance, entries, at }: SdfCell): void {
    const { design } = this.delays;
    const prefix = instance && `${instance}/`;
    for (const entry of entries) if (entry.kind === 'port') this.annotateWire(prefix + (entry.to?.path ?? ''), entry);
    const own = entries.filter(({ kind }) => kind !== 'port');
    if (!own.length) return;
    const cell = this.names.cells.get(instance);
    if (instance !== '*' && cell === undefined) return this.warn(at, `The netlist has no cell ${quoted(instance)}`);
    if (cell !== undefined && design.typeOf(cell).name !== type)
      return this.warn(at, `${quoted(instance)} is a ${design.typeOf(cell).name} in the netlist, and a ${quoted(type)} here`);
    for (const each of cell === undefined ? design.cellsWhere(({ name }) => name === type) : [cell])
      for (const entry of own) this.annotateArcs(each, entry);
  }

  private annotateWire(path: string, { values, isIncrement, at }: SdfEntry): void {
    const { design, wires } = this.delays;
    const pin = this.names.pin(path);
    if (pin < 0) return this.warn(at, `The netlist has no cell pin or port ${quoted(path)}`);
    const isDriver =
      membersOf(design.drivers, design.pinNet[pin]).includes(pin) && design.definitionOf(pin).direction !== 'inout';
    for (const load of isDriver ? membersOf(design.loads, design.pinNet[pin]) : [pin]) {
      // A bus has an entry for each of its drivers.
      for (const edge of EDGES)
        store(wires, load * 2 + edge, values[edge], isIncrement ? 'add' : this.wireMarks[load] ? 'widen' : 'set');
      this.wireMarks[load] = 1;
    }
  }

  private annotateArcs(cell: number, entry: SdfEntry): void {
    const { delays, arcMarks } = this;
    const { kind, from, to, condition, values } = entry;
    const type = delays.design.typeOf(cell);
    const all = delays.arcsOf(cell);
    const key = `${delays.design.cellType[cell]} ${kind} ${from?.path} ${from?.edge} ${to?.path} ${to?.edge} ${condition}`;
    const { arcs, isMerged } = cached(this.matches, key, () => matchArcs(type, all, entry));
    const stray = [from, to].find(
      (port) => port && !type.pins.some(({ name }) => name === port.path) && !type.ports.has(port.path),
    );
    if (!arcs.length && stray) return this.warn(entry.at, `${type.name} has no pin ${quoted(stray.path)}`);
    if (!arcs.length && kind === 'iopath')
      return this.warn(entry.at, `${type.name} has no timing arc from ${from?.path} to ${to?.path}`);
    for (const index of arcs) {
      const arc = delays.firstArc[cell] + index;
      const value = values[all[index].toEdge];
      store(delays.arcs, arc, value, entry.isIncrement ? 'add' : isMerged && arcMarks[arc] ? 'widen' : 'set');
      if (value) arcMarks[arc] = 1;
    }
  }

  private warn(at: number, message: string): void {
    if (this.unmatched++ < LIMITS.syntaxErrors) this.warnings.push({ at: this.sdf.file.span(at, at + 1), message });
  }
}

function store(corners: Float64Array[], index: number, value: Triple, how: 'set' | 'add' | 'widen'): void {
  if (!value) return;
  const [early, late] = [corners[EARLY][index], corners[LATE][index]];
  corners[EARLY][index] = how === 'set' ? value[EARLY] : how === 'add' ? early + value[EARLY] : Math.min(early, value[EARLY]);
  corners[LATE][index] = how === 'set' ? value[LATE] : how === 'add' ? late + value[LATE] : Math.max(late, value[LATE]);
}

/** An entry whose condition no arc has goes to all the arcs of its pins, each of which keeps the worst of such entries. */
function matchArcs(type: CellType, arcs: Arc[], { kind, from, to, condition }: SdfEntry): { arcs: number[]; isMerged: boolean } {
  const fits = (port: SdfPort | undefined, pin: number, edge: number): boolean =>
    !port || ((port.edge ?? edge) === edge && (type.pins[pin]?.name === port.path || !!type.ports.get(port.path)?.includes(pin)));
  const isDelay = kind === 'iopath' || kind === 'device';
  const candidates = arcs.flatMap((arc, index) =>
    (isDelay ? !isCheck(arc) : arc.kind === kind) && fits(from, arc.from, arc.fromEdge) && fits(to, arc.to, arc.toEdge)
      ? index
      : [],
  );
  if (condition === undefined) return { arcs: candidates, isMerged: false };
  const meant = conditionOver(
    type,
    condition
      .replace(/([\w[\]]+)={2,3}(?:1?'[bB])?([01])/g, (_, pin: string, value: string) => (value === '1' ? pin : `!${pin}`))
      .replace(/&&|\|\||~/g, (operator) => (operator === '~' ? '!' : operator[0])),
  );
  const own = candidates.filter((index) => {
    const { when, sdfCondition } = arcs[index];
    if (!condition || !when) return !condition && !when;
    return sdfCondition === condition || (!!meant && new CellFunction(gate('xor', [when.logic, meant.logic])).free.value === 0);
  });
  return own.length ? { arcs: own, isMerged: false } : { arcs: candidates, isMerged: true };
}
