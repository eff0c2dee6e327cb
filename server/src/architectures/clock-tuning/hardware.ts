// What the three parts are built from: delay elements, and the serial register of their codes. All of it goes in the top module.
import { addTo, indices } from '../../base/groups.js';
import type { Bit } from '../../base/logic.js';
import type { Wire } from '../../netlist/edit/editor.js';
import type { Placement } from '../../netlist/edit/gates.js';
import type { TestLogic } from '../../scan/test-logic.js';
import { markStructure } from '../shared/structure.js';
import type { Clustering } from './clusters.js';
import type { Sink } from './sinks.js';
import { PREFIX, tuningStructure } from './structure.js';

interface ElementSettings {
  bits: number;
  /** The pairs of inverters that make one step. */
  pairsPerStep: number;
}

/** A run of inverters, by the names of its ends. A testbench gives it its delay. */
export interface DelayLine {
  input: string;
  output: string;
  steps: number;
}

/** Where a testbench finds a clock's delay element, by net name. */
export interface ClockElement {
  source: string;
  output: string;
  level: Bit;
}

export class Hardware {
  readonly lines: DelayLine[] = [];
  /** While `enable` is low, every register here is cleared. */
  readonly enable: Wire;
  readonly clock: Wire;
  readonly serialIn: Wire;
  /** The end of the serial register so far. */
  private serial: Wire;

  constructor(
    readonly logic: TestLogic,
    readonly settings: ElementSettings,
  ) {
    markStructure(logic.editor, tuningStructure.id);
    [this.enable, this.clock, this.serialIn] = ['enable', 'clk', 'in'].map((name) => this.input(name));
    this.serial = this.serialIn;
  }

  input(name: string): Wire {
    return this.logic.editor.newPort(PREFIX + name, 'input');
  }

  output(name: string, value: Wire): void {
    this.logic.editor.assign(this.logic.editor.newPort(PREFIX + name, 'output'), value);
  }

  at(stem: string): Placement {
    return { scope: this.logic.editor.top, stem: PREFIX + stem };
  }

  constant(value: Bit): Wire {
    return { scope: this.logic.editor.top, text: `1'b${value}` };
  }

  /** A net of its own for a signal, so that a testbench can delay or replace it there alone. */
  branch(wire: Wire, stem: string): Wire {
    const { editor } = this.logic;
    const own = editor.newWire(editor.top, PREFIX + stem);
    editor.assign(own, editor.route(wire, editor.top, PREFIX + stem));
    return own;
  }

  not(wire: Wire): Wire {
    return this.logic.gates.not(wire, this.at(''));
  }

  gate(name: 'and' | 'or' | 'xor', inputs: Wire[]): Wire {
    return inputs.length ? this.logic.gates.tree(name, inputs, this.at(name)) : this.constant(name === 'and' ? 1 : 0);
  }

  mux(select: Wire, whenOne: Wire, whenZero: Wire, stem = 'mux'): Wire {
    return this.logic.gates.add('mux', [select, whenOne, whenZero], this.at(stem));
  }

  /** `next` gets the outputs, and returns what they load. They are cleared while `keep` is low. */
  registers(
    stem: string,
    width: number,
    next: (bits: Wire[]) => Wire[],
    { clock = this.clock, level = 1, keep = this.enable }: { clock?: Wire; level?: Bit; keep?: Wire } = {},
  ): Wire[] {
    const { editor, gates } = this.logic;
    const names = indices(width).map((bit) => (width > 1 ? `${stem}_${bit}` : stem));
    const inputs = names.map((name) => editor.newWire(editor.top, `${PREFIX}${name}_next`));
    const reset = { wire: keep, active: 0, value: 0 } as const;
    const bits = inputs.map((input, bit) => gates.register('flip-flop', input, clock, level, this.at(names[bit]), reset));
    next(bits).forEach((wire, bit) => editor.assign(inputs[bit], wire));
    return bits;
  }

  /** The next stretch of the serial register. With `otherwise`, it shifts only while `shift` is high. */
  serialBits(stem: string, width: number, otherwise?: { shift: Wire; next: (bits: Wire[]) => Wire[] }): Wire[] {
    const bits = this.registers(stem, width, (own) => {
      const shifted = [this.serial, ...own.slice(0, -1)];
      return otherwise?.next(own).map((wire, bit) => this.mux(otherwise.shift, shifted[bit], wire)) ?? shifted;
    });
    this.serial = bits[width - 1];
    return bits;
  }

  closeSerial(): void {
    this.output('out', this.serial);
  }

  /** A number plus one while `up` is high, and minus one while `down` is. */
  counted(bits: Wire[], { up, down }: { up?: Wire; down?: Wire }): Wire[] {
    return bits.map((bit, index) => {
      const lower = bits.slice(0, index);
      const carries = [up && [up, ...lower], down && [down, ...lower.map((wire) => this.not(wire))]];
      const flips = carries.flatMap((terms) => (terms ? this.gate('and', terms) : []));
      return this.gate('xor', [bit, this.gate('or', flips)]);
    });
  }

  delayed(input: Wire, steps: number, stem: string): Wire {
    const inverters = 2 * Math.max(1, Math.round(steps * this.settings.pairsPerStep));
    const output = indices(inverters).reduce((wire) => this.logic.gates.add('not', [wire], this.at(stem)), input);
    this.lines.push({ input: input.text, output: output.text, steps });
    return output;
  }

  /** A mux for each bit of the code, which takes or bypasses a line of that bit's weight. */
  vernier(input: Wire, code: Wire[], stem: string): Wire {
    return code.reduce((wire, bit, index) => this.mux(bit, this.delayed(wire, 2 ** index, `${stem}_line`), wire, stem), input);
  }

  /** The clock of a cluster, before and after its element. `drive` connects the element once the code exists. */
  tunedClock(cluster: Sink[], index: number): { clock: Wire; element: ClockElement; drive: (code: Wire[]) => void } {
    const { editor } = this.logic;
    const source = this.branch(editor.wireOf(cluster[0].pin), `source${index}`);
    const clock = editor.newWire(editor.top, `${PREFIX}clock${index}`);
    for (const { pin } of cluster) editor.reconnect(pin, clock);
    return {
      clock,
      element: { source: source.text, output: clock.text, level: cluster[0].level },
      drive: (code) => editor.assign(clock, this.vernier(source, code, `stage${index}`)),
    };
  }

  /** Gives the sinks that are not tuned the muxes of an element, so that code 0 delays every sink alike. */
  balance(sinks: Iterable<Sink>, { clusterOf }: Clustering): void {
    const { editor } = this.logic;
    const byNet = new Map<number, number[]>();
    for (const { cell, net, pin } of sinks) if (!clusterOf[cell]) addTo(byNet, net, pin);
    for (const pins of byNet.values()) {
      const clock = indices(this.settings.bits).reduce(
        (wire) => this.mux(this.constant(0), this.constant(0), wire, 'balance'),
        this.branch(editor.wireOf(pins[0]), 'untuned'),
      );
      for (const pin of pins) editor.reconnect(pin, clock);
    }
  }
}

export function insertTuning(hardware: Hardware, sinks: Iterable<Sink>, clustering: Clustering): ClockElement[] {
  const elements = clustering.clusters.map((cluster, index) => {
    const { element, drive } = hardware.tunedClock(cluster, index + 1);
    drive(hardware.serialBits(`code${index + 1}`, hardware.settings.bits));
    return element;
  });
  hardware.balance(sinks, clustering);
  hardware.closeSerial();
  return elements;
}

/** What to shift in for these codes, first bit first. */
export function serialLoad(codes: readonly number[], bits: number): string {
  return codes
    .map((code) => code.toString(2).padStart(bits, '0'))
    .reverse()
    .join('');
}
