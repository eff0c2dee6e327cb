import { listOf, plural } from '../base/text.js';
import { isUserCell } from '../netlist/cell-type.js';
import type { ScanModel } from '../scan/scan-model.js';
import type { Control } from '../scan/setup.js';
import type { Analysis } from './analysis.js';

export interface DesignSummary {
  top: string;
  cells: number;
  flipFlops: number;
  latches: number;
  scanCells: number;
  chains: { length: number; scanIn: string; scanOut: string }[];
  clocks: { port: string; off: number; inferred: boolean }[];
  resets: { port: string; active: number; inferred: boolean }[];
  scanEnables: { port: string; active: number; inferred: boolean }[];
  constants: { port: string; value: number; inferred: boolean }[];
}

export function summarize(model: ScanModel): DesignSummary {
  const { design, scan, setup } = model;
  const common = ({ name, isInferred }: Control): { port: string; inferred: boolean } => ({ port: name, inferred: isInferred });
  return {
    top: design.scopes[0].template.name,
    cells: design.cellsWhere(isUserCell).length,
    flipFlops: model.flipFlops().length,
    latches: design.cellsWhere(({ kind }) => kind === 'latch').length,
    scanCells: scan.isScanCell.reduce((sum, each) => sum + each, 0),
    chains: scan.chains.map(({ length, scanIn, scanOut }) => ({
      length,
      scanIn: design.ports[scanIn].name,
      scanOut: design.ports[scanOut].name,
    })),
    clocks: setup.clocks.map((each) => ({ ...common(each), off: each.value })),
    resets: setup.resets.map((each) => ({ ...common(each), active: 1 - each.value })),
    scanEnables: setup.scanEnables.map((each) => ({ ...common(each), active: each.value })),
    constants: setup.constants.map((each) => ({ ...common(each), value: each.value })),
  };
}

/** "1,234 cells · 179 flip-flops · 1 chain". */
export function headline({ cells, flipFlops, chains }: Pick<DesignSummary, 'cells' | 'flipFlops' | 'chains'>): string {
  return [plural(cells, 'cell'), plural(flipFlops, 'flip-flop'), plural(chains.length, 'chain')].join(' · ');
}

/** All that was assumed about the design and not said by the user. */
export function assumptions({ elaboration, model }: Analysis): string[] {
  if (!model) return elaboration.notes;
  const { clocks, resets, scanEnables, constants } = model.setup;
  const part = (controls: Control[], noun: string, detail: (value: number) => string): string[] => {
    const names = controls.filter(({ isInferred }) => isInferred).map(({ name, value }) => name + detail(value));
    return names.length ? [`${noun}${names.length > 1 ? 's' : ''} ${listOf(names, 6)}`] : [];
  };
  const inferred = [
    ...part(clocks, 'clock', () => ''),
    ...part(resets, 'reset', (off) => ` (active ${off ? 'low' : 'high'})`),
    ...part(scanEnables, 'scan enable', (active) => ` (active ${active ? 'high' : 'low'})`),
    ...part(constants, 'test constant', (value) => `=${value}`),
  ];
  return [...elaboration.notes, ...(inferred.length ? [`Inferred: ${inferred.join('; ')}.`] : [])];
}

export function isScanAssumed({ scan, scanFlipFlops }: ScanModel): boolean {
  return !scan.hasScan && scanFlipFlops.length > 0;
}

export function scanAssumption(model: ScanModel): string[] {
  return isScanAssumed(model)
    ? [
        `The design has no scan chains, so it is analysed as if its ${plural(model.scanFlipFlops.length, 'flip-flop was', 'flip-flops were')} fully scanned.`,
      ]
    : [];
}
