import type { Bit } from '../../base/logic.js';
import { cellName, netName, stateName, topPlace } from '../../netlist/source-map.js';
import type { Rule } from '../../rules/rule.js';
import { Mode } from '../../sim/mode.js';
import type { Structure } from '../shared/structure.js';
import { forcingPorts, railPairsOf, traceRails, TWO_RAIL } from './rails.js';

const inverter: Rule = {
  id: 'two-rail-inverter',
  severity: 'error',
  summary: 'A gate inside two-rail logic inverts',
  check(model, report) {
    const { design } = model;
    for (const [cell, { isBinate }] of traceRails(model, railPairsOf(model)).inverting)
      report({ cell }, () => ({
        message: `${cellName(design, cell)} ${isBinate ? 'can invert, as an XOR does,' : 'inverts'} inside two-rail logic, so nets can glitch and delay tests are not robust. ${isBinate ? 'Build it from AND and OR gates' : 'Swap the rails instead'}.`,
      }));
  },
};

const unpaired: Rule = {
  id: 'two-rail-unpaired',
  severity: 'error',
  summary: 'A flip-flop of two-rail logic has no partner',
  check(model, report) {
    const { design } = model;
    const { unpaired, suffixes } = railPairsOf(model);
    for (const state of unpaired)
      report({ cell: design.stateCell[state] }, () => ({
        message: `${stateName(design, state)} has no partner for the other rail. The names of a pair differ only in ending with ${suffixes.join(' and ')}.`,
      }));
  },
};

const unforced: Rule = {
  id: 'two-rail-unforced',
  severity: 'error',
  summary: 'Set/reset scan does not force the output of a flip-flop',
  check(model, report) {
    const { design, setup } = model;
    const ports = forcingPorts(design);
    if (!ports) return;
    if (ports.includes(-1))
      return report({ span: topPlace(design) }, () => ({
        message: 'The comment that marks set/reset scan must name its two forcing inputs.',
      }));
    const modes = [0, 1].map(
      (value) =>
        new Mode(
          design,
          new Map([
            ...setup.capture.held,
            ...ports.map((port, line): [number, Bit] => [design.ports[port].net, line === value ? 0 : 1]),
          ]),
        ),
    );
    const reported = new Set<number>();
    for (const [net, state] of traceRails(model, railPairsOf(model)).stored) {
      const value = modes.findIndex(({ values }, wanted) => values[net] !== wanted);
      if (value < 0 || reported.has(state)) continue;
      reported.add(state);
      report({ cell: design.stateCell[state] }, () => ({
        message: `${design.ports[ports[value]].name} does not force ${netName(design, net)} to ${value}, so ${stateName(design, state)} cannot launch a ${value ? 'falling' : 'rising'} transition.`,
      }));
    }
  },
};

export const twoRailStructure: Structure = {
  id: TWO_RAIL,
  settings: (design) => ({
    constants: Object.fromEntries(
      (forcingPorts(design) ?? []).flatMap((port) => (port < 0 ? [] : [[design.ports[port].name, 1] as const])),
    ),
  }),
  replaces: [],
  rules: [inverter, unpaired, unforced],
};
