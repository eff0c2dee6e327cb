import { indices } from '../../base/groups.js';
import { netName, pinName, stateName } from '../../netlist/source-map.js';
import type { Rule } from '../../rules/rule.js';
import { busesOf } from '../../rules/shared/buses.js';
import { holding } from '../../scan/setup.js';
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
import { PARALLEL_SCAN } from './insert.js';

const controller: Rule = {
  id: 'parallel-scan-controller',
  severity: 'error',
  summary: 'The controller of parallel scan does not select each row in turn',
  check(model, report) {
    const { design, setup } = model;
    const nets = new MarkedNets(design, PARALLEL_SCAN);
    const [rows, enable, capture] = [nets.all('row'), nets.one('enable'), nets.one('capture')];
    const count = nets.all('count', addressWidth(rows.length + 1));
    nets.all('in');
    nets.all('out');
    if (!nets.areThere(report)) return;
    const steps = indices(rows.length);
    const outputs = [
      ...rows.map((net, row) => ({ net, ones: [row], isNext: false })),
      { net: capture, ones: [rows.length], isNext: false },
      ...count.map((net, bit) => ({ net, ones: steps.filter((step) => ((step + 1) >> bit) & 1), isNext: true })),
    ];
    const wrong = departuresFrom(model, { address: count, size: rows.length + 1, held: [[enable, 1]], outputs });
    const idle = setup.base.held.get(enable) === 0 ? setup.base.values : undefined;
    outputs.forEach(({ net, isNext }, output) => {
      const name = netName(design, net);
      const level = Number(net === capture);
      const message = wrong.has(output)
        ? `${name} ${isNext ? 'steps to' : 'has'} the wrong value when the row counter is at ${wrong.get(output)}, so the rows are not loaded in turn.`
        : idle &&
          idle[net] !== level &&
          `${name} is not held at ${level} while ${netName(design, enable)} is 0, so the test does not start at the first row.`;
      if (message) report({ node: net }, () => ({ message }));
    });
  },
};

const cell: Rule = {
  id: 'parallel-scan-cell',
  severity: 'error',
  summary: 'A flip-flop is not written, clocked and read by one row of parallel scan',
  check(model, report) {
    const { design, setup } = model;
    const nets = new MarkedNets(design, PARALLEL_SCAN);
    const [rows, inputs, outputs, capture] = [nets.all('row'), new Set(nets.all('in')), nets.all('out'), nets.one('capture')];
    // What is missing is the controller rule's to report.
    if (nets.missing.length) return;
    const states = flipFlopsToAccess(model);
    const drivers = [...busesOf(design)].flatMap(([net, all]) =>
      outputs.includes(net) || netName(design, net).startsWith(`${nets.prefix}_`) ? all : [],
    );
    const lines = linesBehind(setup.capture.with([...holding(setup.resets), [capture, 0]]), rows, (mode) => {
      const isRead = mode.coneOf(outputs, () => false);
      return [
        ...states.flatMap((state) => [
          inputs.has(sourceOfControl(mode, state, 'next') >> 1),
          sourceOfControl(mode, state, 'clock') >= 0,
          isRead[design.netCount + state] === 1,
        ]),
        ...drivers.map(({ pin }) => mode.isDriving(pin) !== 0),
      ];
    });
    const phrase = (line: number): string =>
      line >= 0 ? `in row ${line}` : line === NO_LINE ? 'in no row' : 'in more than one row';
    states.forEach((state, index) => {
      const [written, clocked, read] = lines.slice(index * 3, index * 3 + 3);
      if (written >= 0 && clocked === written && read === written) return;
      const isLeftOut = written === NO_LINE && read === NO_LINE;
      const message = isLeftOut
        ? `${stateName(design, state)} is not in the parallel scan array, so its value is unknown after a load. Add it, or exclude it.`
        : `${stateName(design, state)} is written ${phrase(written)}, clocked ${phrase(clocked)} and read ${phrase(read)}. All three must be the same row.`;
      report({ cell: design.stateCell[state] }, () => ({ message }), isLeftOut ? 'warning' : 'error');
    });
    const owners = new Map<string, number>();
    drivers.forEach(({ pin }, index) => {
      const line = lines[states.length * 3 + index];
      const key = `${design.pinNet[pin]} ${line}`;
      const other = owners.get(key);
      owners.set(key, pin);
      if (line === NO_LINE || (line >= 0 && other === undefined)) return;
      const rival = other === undefined ? 'another driver' : pinName(design, other);
      report({ pin }, () => ({
        message: `${pinName(design, pin)} drives ${netName(design, design.pinNet[pin])} ${phrase(line)}, and fights ${rival}.`,
      }));
    });
  },
};

export const parallelScanStructure: Structure = {
  id: PARALLEL_SCAN,
  settings(design) {
    const nets = new MarkedNets(design, PARALLEL_SCAN);
    return { constants: nets.normalMode('enable'), exclude: [`*${nets.prefix}_state*`] };
  },
  replaces: SERIAL_RULES,
  rules: [controller, cell, unobservableInTest(PARALLEL_SCAN, (nets) => ({ lines: nets.all('row'), outputs: nets.all('out') }))],
};
