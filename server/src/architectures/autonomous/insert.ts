import { addTo, cached, indices } from '../../base/groups.js';
import type { Wire } from '../../netlist/edit/editor.js';
import type { Gates, Placement } from '../../netlist/edit/gates.js';
import type { TestLogic } from '../../scan/test-logic.js';
import { addRegister, equalsConstant, generatorLogic, nextPattern, signatureLogic } from '../shared/lfsr.js';
import { markStructure, type Structure } from '../shared/structure.js';
import { loadsInside, type Core } from './core.js';
import { HELD_HIGH, HELD_LOW, terminalsOf, type Plan } from './plan.js';

const STEM = 'selftest_';

/** For `check` and for scan, the self-test is switched off and its registers are not meant to shift. */
export const autonomous: Structure = {
  id: 'autonomous',
  settings: ({ ports }, test) => ({
    constants: ports.some(({ name, direction }) => name === test && direction === 'input') ? { [test]: 0 } : {},
    exclude: [`${STEM}*`, `u_${STEM}*`],
  }),
  replaces: [],
  rules: [],
};

/** The names of the ports. */
export interface SelfTestPorts {
  test: string;
  ok: string;
  clock: string;
}

/**
 * A clock with TEST low clears all. With TEST high, the next clock starts the first phase, each further one applies a pattern,
 * and after the last the signature stays, with OK high if it is the golden one.
 */
export function insertSelfTest(
  logic: TestLogic,
  core: Core,
  plan: Plan,
  signature: { width: number; golden: number },
): SelfTestPorts {
  const { editor, gates, model } = logic;
  const { design } = core;
  const test = editor.newPort('self_test', 'input');
  const ok = editor.newPort('self_test_ok', 'output');
  const clock = logic.testClock(-1);
  markStructure(editor, autonomous.id, test.text);
  const controller = new Controller(gates, plan, test, clock);
  const { driven, observed } = terminalsOf(core, plan);
  const testing = { wire: test, active: 1 } as const;
  for (const net of driven) {
    const value = controller.valueFor(net);
    logic.intercept(net, loadsInside(core, net), 'test', (normal, placement) =>
      typeof value === 'number'
        ? gates.force(normal, value, testing, placement)
        : gates.choose(testing, editor.route(value, placement.scope, `${STEM}bit`), normal, placement),
    );
  }
  const responses = observed.map((net) => editor.route(editor.wireOf(design.driverOf(net)), editor.top, `${STEM}response`));
  const at = controller.at('compress');
  const stages = addRegister(gates, signature.width, clock, controller.at('signature'), (old) =>
    signatureLogic(gates, old, responses, at).map((next, stage) =>
      controller.all(test, gates.add('mux', [controller.isRunning, next, old[stage]], at)),
    ),
  );
  const isDone = controller.all(controller.hasStarted, gates.not(controller.isRunning, at));
  gates.add('and', [isDone, equalsConstant(gates, stages, signature.golden, controller.at('match'))], {
    ...controller.at('ok'),
    output: ok,
  });
  return { test: test.text, ok: ok.text, clock: model.setup.clocks.at(0)?.name ?? clock.text };
}

/** The phase counter, which has a flip-flop for each phase, and the generator. */
class Controller {
  readonly hasStarted: Wire;
  readonly isRunning: Wire;
  private readonly inPhase: Wire[];
  /** By phase and signal. */
  private readonly signals: Wire[][];
  private readonly built = new Map<string, Wire>();

  constructor(
    private readonly gates: Gates,
    private readonly plan: Plan,
    private readonly test: Wire,
    private readonly clock: Wire,
  ) {
    const { editor } = gates;
    const { phases } = plan;
    const at = this.at('control');
    const widths = [...new Set(phases.map(({ width }) => width))].filter((width) => width > 0);
    const declare = (stem: string, count: number): Wire[] =>
      indices(count).map((index) => editor.newWire(editor.top, STEM + stem + index));
    const load = (output: Wire, next: Wire): Wire =>
      gates.register('flip-flop', next, clock, 1, { ...at, stem: `${output.text}_reg`, output });
    const bits = declare('generator', Math.max(0, ...widths));
    this.inPhase = declare('phase', phases.length);
    this.hasStarted = load(declare('started', 1)[0], test);
    this.isRunning = this.during(indices(phases.length));

    const wraps = new Map(widths.map((width) => [width, equalsConstant(gates, bits.slice(0, width), 2 ** (width - 1), at)]));
    const ends: Wire[] = [];
    this.signals = phases.map(({ width, groups }, phase) => {
      let carry = this.all(this.inPhase[phase], wraps.get(width));
      const columns = groups.flatMap((rows) => {
        const counter = this.addCounter(rows, carry);
        carry = this.all(carry, counter.isLast);
        return counter.columns;
      });
      ends.push(carry);
      return [...bits.slice(0, width), ...columns];
    });
    const advances = gates.tree('or', ends, at);
    this.inPhase.forEach((wire, phase) => {
      const entering = phase ? ends[phase - 1] : gates.not(this.hasStarted, at);
      load(wire, this.all(test, gates.add('or', [entering, this.all(wire, gates.not(advances, at))], at)));
    });
    if (!bits.length) return;
    const counts = this.all(test, this.isRunning, gates.not(advances, at));
    const feedbacks = widths.map((width) => {
      const own = indices(phases.length).filter((phase) => phases[phase].width === width);
      const [feedback] = generatorLogic(gates, bits.slice(0, width), this.at('feedback'));
      return this.all(feedback, widths.length > 1 ? this.during(own) : undefined);
    });
    bits.forEach((wire, bit) => load(wire, this.all(counts, bit ? bits[bit - 1] : gates.tree('or', feedbacks, at))));
  }

  at(purpose: string): Placement {
    return { scope: this.gates.editor.top, stem: STEM + purpose };
  }

  all(...wires: (Wire | undefined)[]): Wire {
    const given = wires.flatMap((wire) => wire ?? []);
    return this.combined('and', given);
  }

  /** What a net gets in test: a wire, or a level if that is the same in every phase. */
  valueFor(net: number): Wire | 0 | 1 {
    const { phases } = this.plan;
    const bySource = new Map<Wire | number, number[]>();
    phases.forEach(({ roles }, phase) => {
      const role = roles.get(net) ?? HELD_LOW;
      addTo(bySource, role < 0 ? role : this.signals[phase][role], phase);
    });
    const [only] = bySource.keys();
    if (bySource.size === 1) return typeof only !== 'number' ? only : only === HELD_HIGH ? 1 : 0;
    bySource.delete(HELD_LOW);
    const terms = [...bySource].map(([source, when]) =>
      this.all(this.during(when), typeof source === 'number' ? undefined : source),
    );
    return this.combined('or', terms);
  }

  private during(phases: number[]): Wire {
    const wires = phases.map((phase) => this.inPhase[phase]);
    return this.combined('or', wires);
  }

  /** Inputs with the same roles share their gates. */
  private combined(name: 'and' | 'or', wires: Wire[]): Wire {
    return cached(this.built, `${name} ${wires.map(({ text }) => text).join()}`, () =>
      this.gates.tree(name, wires, this.at(name)),
    );
  }

  /** Steps through the rows of a group, on a generator that is cut short. */
  private addCounter(rows: string[], steps: Wire): { columns: Wire[]; isLast: Wire } {
    const { gates } = this;
    const at = this.at('row');
    const width = Math.ceil(Math.log2(rows.length));
    const states = rows.slice(1).reduce((all) => [...all, nextPattern(all[all.length - 1], width)], [0]);
    const decoded = new Map<number, Wire>();
    const isAt = (stages: Wire[], row: number): Wire =>
      cached(decoded, row, () => equalsConstant(gates, stages, states[row], at));
    const counter = addRegister(gates, width, this.clock, this.at('counter'), (stages) => {
      const goesOn = gates.not(isAt(stages, rows.length - 1), at);
      return generatorLogic(gates, stages, at).map((next, stage) =>
        this.all(this.test, gates.add('mux', [steps, this.all(next, goesOn), stages[stage]], at)),
      );
    });
    const columns = indices(rows[0].length).map((column) => {
      const ones = rows.flatMap((values, row) => (values[column] === '1' ? isAt(counter, row) : []));
      return ones.length ? this.combined('or', ones) : { scope: at.scope, text: "1'b0" };
    });
    return { columns, isLast: isAt(counter, rows.length - 1) };
  }
}
