import type { Bit } from '../../base/logic.js';
import { netName, stateName } from '../../netlist/source-map.js';
import type { Rule } from '../../rules/rule.js';
import { holding } from '../../scan/setup.js';
import type { Mode } from '../../sim/mode.js';
import {
  departuresFrom,
  flipFlopsToAccess,
  linesBehind,
  MarkedNets,
  NO_LINE,
  SERIAL_RULES,
  sourceOfControl,
  unobservableInTest,
} from '../shared/access-checks.js';
import { addressWidth } from '../shared/access-logic.js';
import type { Structure } from '../shared/structure.js';
import { RANDOM_ACCESS } from './insert.js';

const decoder: Rule = {
  id: 'random-access-decoder',
  severity: 'error',
  summary: 'A row or column line of random-access scan does not follow its address',
  check(model, report) {
    const { design, setup } = model;
    const nets = new MarkedNets(design, RANDOM_ACCESS);
    const axes = [
      ['row', 'x', 'access'],
      ['column', 'y', 'strobe'],
    ].map(([line, bit, enable]) => {
      const lines = nets.all(line);
      return { lines, address: nets.all(bit, addressWidth(lines.length)), enable: nets.one(enable) };
    });
    nets.one('out');
    if (!nets.areThere(report)) return;
    for (const { lines, address, enable } of axes) {
      const outputs = lines.map((net, line) => ({ net, ones: [line] }));
      const wrong = departuresFrom(model, { address, size: lines.length, held: [[enable, 1]], outputs });
      lines.forEach((net, line) => {
        const message = wrong.has(line)
          ? `${netName(design, net)} must be 1 at address ${line} alone, but has the wrong value at address ${wrong.get(line)}.`
          : setup.base.held.get(enable) === 0 &&
            setup.base.values[net] !== 0 &&
            `${netName(design, net)} is not held at 0 while ${netName(design, enable)} is 0.`;
        if (message) report({ node: net }, () => ({ message }));
      });
    }
  },
};

const cell: Rule = {
  id: 'random-access-cell',
  severity: 'error',
  summary: 'A flip-flop is not toggled and read at one address of its own',
  check(model, report) {
    const { design, setup } = model;
    const nets = new MarkedNets(design, RANDOM_ACCESS);
    const [rows, columns, output] = [nets.all('row'), nets.all('column'), nets.one('out')];
    // What is missing is the decoder rule's to report.
    if (nets.missing.length) return;
    const states = flipFlopsToAccess(model);
    const toggles = (mode: Mode, state: number): boolean =>
      sourceOfControl(mode, state, 'next') === (design.netCount + state) * 2 + 1;
    const quiet = setup.capture.with(holding(setup.resets));
    // A cell that toggles in normal mode too shows a wrong mux by ceasing to.
    const togglesAnyway = states.map((state) => toggles(quiet, state));
    const along = (lines: number[], raised: number[]): number[] =>
      linesBehind(quiet.with(raised.map((net): [number, Bit] => [net, 1])), lines, (mode) => {
        const isRead = mode.coneOf([output], () => false);
        return states.flatMap((state, index) => [
          mode.residual(design.stateCell[state], design.elementOf(state).clock).value === 0,
          isRead[design.netCount + state] === 1,
          toggles(mode, state) !== togglesAnyway[index],
        ]);
      });
    const [byRow, byColumn] = [along(rows, columns), along(columns, rows)];
    const owners = new Map<number, number>();
    states.forEach((state, index) => {
      const [[row, readRow, toggleRow], [column, readColumn]] = [byRow, byColumn].map((lines) =>
        lines.slice(index * 3, index * 3 + 3),
      );
      const complain = (what: string, severity?: 'warning'): void =>
        report({ cell: design.stateCell[state] }, () => ({ message: `${stateName(design, state)} ${what}.` }), severity);
      const address = `row ${row}, column ${column}`;
      const owner = owners.get(row * columns.length + column);
      if ([row, readRow, toggleRow].every((line) => line === NO_LINE))
        return complain('has no address, so its value is unknown in the test. Give it one, or exclude it', 'warning');
      if (row < 0 || column < 0) return complain('is not clocked by exactly one row line and one column line');
      owners.set(row * columns.length + column, state);
      if (readRow !== row || readColumn !== column) complain(`is clocked at ${address}, but is not read at that address alone`);
      else if (toggleRow !== (togglesAnyway[index] ? NO_LINE : row)) complain(`does not load its own opposite at ${address}`);
      else if (owner !== undefined) complain(`shares ${address} with ${stateName(design, owner)}`);
    });
  },
};

export const randomAccessStructure: Structure = {
  id: RANDOM_ACCESS,
  settings: (design) => ({ constants: new MarkedNets(design, RANDOM_ACCESS).normalMode('access', 'strobe') }),
  replaces: SERIAL_RULES,
  rules: [
    decoder,
    cell,
    unobservableInTest(RANDOM_ACCESS, (nets) => ({
      lines: [...nets.all('row'), ...nets.all('column')],
      outputs: [nets.one('out')],
    })),
  ],
};
