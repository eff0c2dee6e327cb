// Writes the gates of a plan.
import { addTo, cached } from '../../base/groups.js';
import type { Bit } from '../../base/logic.js';
import { verilogName } from '../../formats/verilog/lexical.js';
import type { Scope } from '../../netlist/design.js';
import type { Wire } from '../../netlist/edit/editor.js';
import { SCALAR } from '../../netlist/elaborate/template.js';
import { stateName } from '../../netlist/source-map.js';
import { muxBefore } from '../../scan/scan-cells.js';
import { shiftOutputPin } from '../../scan/stitch.js';
import type { Signal, TestLogic } from '../../scan/test-logic.js';
import { markStructure } from '../shared/structure.js';
import type { Configuration } from './layout.js';
import type { Force, Link } from './links.js';
import type { Plan } from './plan.js';
import { ORTHOGONAL } from './structure.js';
import type { Word } from './words.js';

export interface Added {
  masks: number;
  selects: number;
  muxes: number;
  /** Inverters and ORs of the test signals. */
  shared: number;
}

/** The layout's configurations and paths are in the order of the plan's. */
export function applyPlan(logic: TestLogic, { paths, holds }: Plan<Word, Link>): { layout: Configuration[]; added: Added } {
  const { editor, gates, model } = logic;
  const { design } = model;
  const added: Added = { masks: 0, selects: 0, muxes: 0, shared: 0 };
  const steps = [...paths.flat(), ...holds];
  const used = [...new Set(paths.map(([{ configuration }]) => configuration))];
  const tests = new Map(
    used.map((configuration, index) => [
      configuration,
      editor.newPort(used.length > 1 ? `ortho_test_${index + 1}` : 'ortho_test', 'input'),
    ]),
  );
  const signals = new Map<string, Wire>();
  /** At `level` while one of some configurations shifts. It is made once, in the top module. */
  const signalFor = (configurations: number[], level: Bit): Signal => {
    const wire = cached(signals, `${configurations.join()} ${level}`, () => {
      added.shared += level ? configurations.length - 1 : 1;
      if (!level) return gates.not(signalFor(configurations, 1).wire, { scope: editor.top });
      return gates.tree(
        'or',
        configurations.map((each) => tests.get(each) as Wire),
        { scope: editor.top, stem: 'ortho_any' },
      );
    });
    return { wire, active: level };
  };

  // Outputs are taken off their nets first, so that no new connection is made under a port's name.
  const muxed = steps.filter(({ link }) => !link);
  const released = new Map<number, { port: Wire; value: Wire }>();
  for (const { to } of muxed)
    for (const port of to.kind === 'output' ? to.bits : []) cached(released, port, () => editor.releasePort(port));
  const sources = muxed.map(({ from }) =>
    from.bits.map((bit) => editor.wireOf(from.kind === 'input' ? bit : shiftOutputPin(model, bit))),
  );

  const forces = steps.flatMap(({ configuration, link }) => (link?.forces ?? []).map((force) => ({ ...force, configuration })));
  for (const { kind, net, pins, levels } of groupForces(forces)) {
    const scope = commonScope(pins.map((pin) => editor.scopeOfPin(pin)));
    const local = pins.find((pin) => editor.scopeOfPin(pin) === scope);
    const renamed = [...released].find(([port]) => scope === editor.top && design.ports[port].net === net)?.[1].value;
    let wire = local === undefined ? (renamed ?? wireIn(logic, scope, net)) : editor.wireOf(local);
    const stem = `${wire.text.replace(/\W+$/, '').slice(-40)}_${kind === 'mask' ? 'masked' : 'forced'}`;
    for (const level of [0, 1] as const) {
      if (!levels[level].length) continue;
      wire = gates.force(wire, level, signalFor(levels[level], level), { scope, stem, near: design.pinCell[local ?? pins[0]] });
      added[kind === 'mask' ? 'masks' : 'selects']++;
    }
    for (const pin of pins) editor.reconnect(pin, wire);
  }

  muxed.forEach(({ configuration, to }, step) => {
    const test = signalFor([configuration], 1);
    added.muxes += to.bits.length;
    to.bits.forEach((bit, index) => {
      const output = released.get(bit);
      if (to.kind === 'register' || !output) return muxBefore(logic, bit, sources[step][index], test);
      output.value = gates.choose(test, sources[step][index], output.value, { scope: editor.top, stem: 'ortho_out' });
    });
  });
  for (const { port, value } of released.values()) editor.assign(port, value);

  const namesOf = ({ kind, bits }: Word): string[] =>
    bits.map((bit) => (kind === 'register' ? stateName(design, bit) : design.ports[bit].name));
  const layout = used.map((configuration): Configuration => {
    const held = new Map(steps.flatMap((step) => (step.configuration === configuration ? (step.link?.held ?? []) : [])));
    return {
      test: (tests.get(configuration) as Wire).text,
      held: Array.from(held, ([port, level]) => [design.ports[port].name, level]),
      paths: paths
        .filter(([first]) => first.configuration === configuration)
        .map((path) => [path[0].from, ...path.map(({ to }) => to)].map(namesOf)),
    };
  });
  markStructure(editor, ORTHOGONAL, JSON.stringify(layout));
  return { layout, added };
}

/** Loads of one net that can share their gates, with the configurations that hold them at 0 and at 1. */
function groupForces(forces: (Force & { configuration: number })[]): (Omit<Force, 'level'> & { levels: number[][] })[] {
  const selected = new Map<number, number[]>();
  for (const { kind, net, pins } of forces) if (kind === 'select') for (const pin of pins) addTo(selected, net, pin);
  const byPin = new Map<number, Pick<Force, 'kind' | 'net'> & { levels: Set<number>[] }>();
  for (const { kind, net, level, pins, configuration } of forces) {
    // A select has one level in a configuration, so one gate serves all the links that need it.
    for (const pin of kind === 'select' ? (selected.get(net) ?? []) : pins)
      cached(byPin, pin, () => ({ kind, net, levels: [new Set<number>(), new Set<number>()] })).levels[level].add(configuration);
  }
  const groups = new Map<string, Omit<Force, 'level'> & { levels: number[][] }>();
  for (const [pin, { kind, net, levels: sets }] of byPin) {
    const levels = sets.map((set) => [...set].sort());
    cached(groups, `${net} ${levels.join(' ')}`, () => ({ kind, net, pins: [], levels })).pins.push(pin);
  }
  return [...groups.values()];
}

function commonScope(scopes: Scope[]): Scope {
  const isWithin = (inner: Scope, outer: Scope): boolean => {
    let at: Scope | undefined = inner;
    while (at && at !== outer) at = at.parent;
    return !!at;
  };
  let [common] = scopes;
  for (const scope of scopes) while (!isWithin(scope, common)) common = common.parent as Scope;
  return common;
}

/** A net by its name in a scope that it passes through. */
function wireIn({ model: { design } }: TestLogic, scope: Scope, net: number): Wire {
  const { template, firstBit } = scope;
  const bits = design.bitNet.subarray(firstBit, firstBit + template.bitCount);
  const bit = bits.findIndex((each, index) => each === net && template.signalOf(index) >= 0);
  const signal = template.signalOf(bit);
  const index = template.indexOf(signal, bit);
  return {
    scope,
    text: verilogName(template.unit.names.get(template.signals.name.get(signal))) + (index === SCALAR ? '' : `[${index}]`),
  };
}
