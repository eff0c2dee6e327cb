import { cached } from '../base/groups.js';
import { LIMITS } from '../base/limits.js';
import { quoted } from '../base/text.js';
import { elementsOf, type Sdc, type Word } from '../formats/sdc/parse.js';
import type { Span } from '../formats/source.js';
import type { Design } from '../netlist/design.js';
import { pinName } from '../netlist/source-map.js';
import { EDGES, FALL, RISE } from './arcs.js';
import {
  idealClock,
  noConstraints,
  type Clock,
  type Constraints,
  type Exception,
  type Points,
  type Spread,
} from './constraints.js';
import { Ignored, numberOf, Objects, Words, type Item } from './sdc-objects.js';
import { unitValue, type Units } from './tables.js';

/** Commands that change no delay and no slack. */
const HARMLESS =
  /^(current_design|group_path|set_(max_(area|capacitance|fanout|transition)|min_capacitance|dont_(touch\w*|use)|fix_\w+|wire_load_mode))$/;
const PATHS = 'setup hold comment= from= rise_from= fall_from= through= rise_through= fall_through= to= rise_to= fall_to=';
const PORT_DELAY = 'clock= clock_fall rise fall min max add_delay';

/** Applies an SDC file to a design. `units` are the library's, which hold until the file sets its own. */
export function readConstraints(sdc: Sdc, design: Design, units: Units): Constraints {
  return new Interpreter(design, { ...units }).run(sdc);
}

class Interpreter {
  private readonly constraints = noConstraints();
  private readonly objects: Objects;
  private at!: Span;

  /** For each command, its options and what it does. */
  private readonly commands = new Map<string, [string, (words: Words) => void]>(
    Object.entries<[string, (words: Words) => void]>({
      set_units: ['time= capacitance= resistance= voltage= current= power=', (words) => this.setUnits(words)],
      create_clock: ['name= period= waveform= add comment=', (words) => this.createClock(words)],
      create_generated_clock: [
        'name= source= master_clock= divide_by= multiply_by= duty_cycle= edges= invert add combinational comment=',
        (words) => this.createGeneratedClock(words),
      ],
      set_propagated_clock: ['', ({ rest }) => this.clocksIn(rest[0]).forEach((clock) => (clock.isPropagated = true))],
      set_clock_transition: [
        'min max',
        (words) => this.clocksIn(words.rest[1]).forEach(({ slew }) => this.fill(slew, words, 'min', 'max')),
      ],
      set_clock_latency: ['source min max early late', (words) => this.setLatency(words)],
      set_clock_uncertainty: ['setup hold from= to=', (words) => this.setUncertainty(words)],
      set_clock_groups: [
        'name= asynchronous logically_exclusive physically_exclusive group= comment=',
        (words) => this.setGroups(words),
      ],
      set_input_delay: [PORT_DELAY, (words) => this.setPortDelay('inputDelays', words)],
      set_output_delay: [PORT_DELAY, (words) => this.setPortDelay('outputDelays', words)],
      set_input_transition: ['rise fall min max clock= clock_fall', (words) => this.setInputSlew(words)],
      set_load: ['min max pin_load wire_load', (words) => this.setLoad(words)],
      set_wire_load_model: ['name= library= min max', (words) => (this.constraints.wireLoad = textOf(words.get('name')))],
      set_timing_derate: ['early late', (words) => this.setDerate(words)],
      set_case_analysis: ['', (words) => this.setCase(words)],
      set_disable_timing: ['from= to=', (words) => this.disable(words)],
      set_false_path: [PATHS, (words) => this.addException('false', words, words.either('hold', 'setup'), 0)],
      set_max_delay: [PATHS, (words) => this.addException('delay', words, [1], this.time(words.rest[0]))],
      set_min_delay: [PATHS, (words) => this.addException('delay', words, [0], this.time(words.rest[0]))],
      set_multicycle_path: [
        `${PATHS} start end`,
        (words) => this.addException('multicycle', words, [words.has('hold') ? 0 : 1], numberOf(words.rest[0])),
      ],
    }),
  );

  constructor(
    private readonly design: Design,
    private readonly units: Units,
  ) {
    this.objects = new Objects(design, this.constraints.clocks, (message) => this.warn(message));
  }

  run({ commands, warnings }: Sdc): Constraints {
    this.constraints.warnings.push(...warnings);
    for (const { name, words, at } of commands) {
      this.at = at;
      try {
        const [options, apply] = this.commands.get(name) ?? [];
        if (apply) apply(new Words(words, options ?? ''));
        else if (!HARMLESS.test(name)) throw new Ignored(`${quoted(name)} is not supported`);
      } catch (error) {
        if (!(error instanceof Ignored)) throw error;
        if (error.message) this.warn(`${error.message}, so this command is ignored`);
      }
    }
    return this.constraints;
  }

  private setUnits(words: Words): void {
    for (const key of ['time', 'capacitance'] as const) {
      const value = words.has(key) ? unitValue(textOf(words.get(key))) : this.units[key];
      if (!(value > 0)) throw new Ignored(`The unit of ${key} is not understood`);
      this.units[key] = value;
    }
  }

  private createClock(words: Words): void {
    const period = this.time(words.get('period'));
    const waveform = words.has('waveform')
      ? elementsOf(words.get('waveform') ?? '').map((each) => numberOf(each) * this.units.time)
      : [0, period / 2];
    this.addClock(words, period, waveform);
  }

  private createGeneratedClock(words: Words): void {
    const { clocks } = this.constraints;
    const [source] = this.pinsIn(words.get('source'));
    const master = words.has('master_clock')
      ? this.objects.find(words.get('master_clock'), 'clock')[0].index
      : this.clockBehind(source);
    if (master < 0) throw new Ignored('No clock reaches the source');
    const { period, waveform } = clocks[master];
    const timeOf = (edge: number): number => waveform[(edge - 1) & 1] + ((edge - 1) >> 1) * period;
    const divisor = numberOf(words.get('divide_by') ?? '1');
    const edges = (
      words.has('edges') ? elementsOf(words.get('edges') ?? '').map(numberOf) : [1, 1 + divisor, 1 + 2 * divisor]
    ).map(timeOf);
    const [rise, fall, next] = edges.map((time) => time / numberOf(words.get('multiply_by') ?? '1'));
    const end = words.has('duty_cycle') ? rise + ((next - rise) * numberOf(words.get('duty_cycle'))) / 100 : fall;
    this.addClock(words, next - rise, words.has('invert') ? [end, next] : [rise, end]).master = master;
  }

  /** The nearest clock upstream of a pin, or -1. */
  private clockBehind(pin: number): number {
    const { design } = this;
    const nets = new Set([design.pinNet[pin]]);
    for (const net of nets) {
      const clock = this.constraints.clocks.findLastIndex(({ sources }) =>
        sources.some((source) => design.pinNet[source] === net),
      );
      if (clock >= 0) return clock;
      const driver = design.driverOf(net);
      for (const input of (driver >= 0 && design.definitionOf(driver).function?.variables) || [])
        nets.add(design.nodeOf(design.pinCell[driver], input));
    }
    return -1;
  }

  private addClock(words: Words, period: number, waveform: number[]): Clock {
    const { clocks } = this.constraints;
    if (!(period > 1e-6 && period < 1e12) || waveform.length !== 2 || !(waveform[0] < waveform[1]))
      throw new Ignored('A clock needs a positive period, and one rise followed by one fall');
    const sources = words.rest.length ? this.pinsIn(words.rest[0]) : [];
    const name = textOf(words.get('name')) || (sources.length ? pinName(this.design, sources[0]) : '');
    if (!name) throw new Ignored('A virtual clock needs a name');
    if (!words.has('add'))
      for (const other of clocks) other.sources = other.sources.filter((source) => !sources.includes(source));
    const index = clocks.findIndex((each) => each.name === name);
    return (clocks[index < 0 ? clocks.length : index] = idealClock(name, period, sources, waveform));
  }

  private setLatency(words: Words): void {
    const { clocks, pinLatency } = this.constraints;
    for (const { kind, index } of this.objects.find(words.rest[1], 'clock', 'pin', 'port')) {
      const owners = kind === 'clock' ? [clocks[index]] : clocks.filter(({ sources }) => sources.includes(index));
      const spreads = owners.map((clock) => (words.has('source') ? clock.sourceLatency : clock.latency));
      for (const spread of owners.length ? spreads : [cached(pinLatency, index, () => [0, 0])])
        if (words.has('early') || words.has('late')) this.fill(spread, words, 'early', 'late');
        else this.fill(spread, words, 'min', 'max');
    }
  }

  private setUncertainty(words: Words): void {
    const { crossUncertainty, clocks } = this.constraints;
    const spreads = words.has('from')
      ? this.clocksIn(words.get('from')).flatMap((from) =>
          this.clocksIn(words.get('to')).map((to) =>
            cached(crossUncertainty, `${clocks.indexOf(from)} ${clocks.indexOf(to)}`, () => [NaN, NaN]),
          ),
        )
      : this.clocksIn(words.rest[1]).map(({ uncertainty }) => uncertainty);
    for (const spread of spreads) this.fill(spread, words, 'hold', 'setup');
  }

  private setGroups({ options }: Words): void {
    const { clocks, unrelated } = this.constraints;
    const groups = options.filter(([name]) => name === 'group').map(([, word]) => this.clocksIn(word));
    if (groups.length === 1) groups.push(clocks.filter((clock) => !groups[0].includes(clock)));
    const groupOf = clocks.map((clock) => groups.findIndex((group) => group.includes(clock)));
    groupOf.forEach((first, a) =>
      groupOf.forEach((second, b) => first >= 0 && second >= 0 && first !== second && unrelated.add(`${a} ${b}`)),
    );
  }

  private setPortDelay(key: 'inputDelays' | 'outputDelays', words: Words): void {
    if (!words.has('clock')) throw new Ignored('A port delay without a clock is not supported');
    const clockEdge = this.objects.find(words.get('clock'), 'clock')[0].index * 2 + (words.has('clock_fall') ? FALL : RISE);
    const value = this.time(words.rest[0]);
    const added = this.verticesIn(words).flatMap((vertex) =>
      words.either('min', 'max').map((corner) => ({ vertex, corner, clockEdge, value })),
    );
    const replaced = new Set(words.has('add_delay') ? [] : added.map(({ vertex, corner }) => vertex * 2 + corner));
    this.constraints[key] = [
      ...this.constraints[key].filter(({ vertex, corner }) => !replaced.has(vertex * 2 + corner)),
      ...added,
    ];
  }

  private setInputSlew(words: Words): void {
    for (const vertex of this.verticesIn(words))
      this.fill(
        cached(this.constraints.inputSlews, vertex, () => [0, 0]),
        words,
        'min',
        'max',
      );
  }

  private setLoad(words: Words): void {
    for (const { kind, index } of this.objects.find(words.rest[1], 'port', 'net')) {
      const spread = cached(this.constraints.loads, kind === 'net' ? index : this.design.pinNet[index], () => [0, 0]);
      for (const corner of words.either('min', 'max')) spread[corner] += numberOf(words.rest[0]) * this.units.capacitance;
    }
  }

  private setDerate(words: Words): void {
    if (words.rest.length > 1) throw new Ignored('Derating a part of the design is not supported');
    for (const corner of words.either('early', 'late')) this.constraints.derate[corner] = numberOf(words.rest[0]);
  }

  private setCase({ rest }: Words): void {
    const value = ['0', '1', 'zero', 'one'].indexOf(textOf(rest[0]));
    if (value < 0) throw new Ignored('Only the cases 0 and 1 are supported');
    for (const pin of this.pinsIn(rest[1])) {
      const net = this.design.pinNet[pin];
      const isBranch = this.design.driverOf(net) !== pin && this.design.loads.start[net + 1] - this.design.loads.start[net] > 1;
      if (isBranch) this.warn(`The case of ${pinName(this.design, pin)} is applied to its whole net`);
      this.constraints.constants.set(net, value & 1 ? 1 : 0);
    }
  }

  private disable(words: Words): void {
    const { design, objects } = this;
    for (const item of objects.find(words.rest[0], 'pin', 'port', 'cell')) {
      const pins = objects.pinsOf(item);
      const [froms, tos] = ['from', 'to'].map((end) =>
        pins.filter((pin) => !words.has(end) || design.definitionOf(pin).name === textOf(words.get(end))),
      );
      if (item.kind !== 'cell') this.constraints.disabled.add(item.index);
      else for (const from of froms) for (const to of tos) this.constraints.disabled.add(`${from} ${to}`);
    }
  }

  private addException(kind: Exception['kind'], words: Words, corners: number[], value: number): void {
    const pointsAt = (end: string): Points[] =>
      words.options
        .filter(([name]) => name.endsWith(end))
        .map(([name, word]) => {
          const edges = name === end ? EDGES : [name.startsWith('rise') ? RISE : FALL];
          const items =
            end === 'through'
              ? this.objects.find(word, 'pin', 'port', 'net', 'cell')
              : this.objects.find(word, 'clock', 'port', 'pin', 'cell');
          const both = (list: number[]): Set<number> => new Set(list.flatMap((index) => edges.map((edge) => index * 2 + edge)));
          const clocks = items.filter((item) => item.kind === 'clock').map(({ index }) => index);
          return { vertices: both(items.flatMap((item) => this.objects.pinsOf(item))), clockEdges: both(clocks) };
        });
    const [[from], through, [to]] = ['from', 'through', 'to'].map(pointsAt) as [
      (Points | undefined)[],
      Points[],
      (Points | undefined)[],
    ];
    if (!from && !to && !through.length) throw new Ignored('It names no path');
    this.constraints.exceptions.push({
      kind,
      corners: [corners.includes(0), corners.includes(1)],
      value,
      countsLaunches: words.has('start') || (words.has('hold') && !words.has('end')),
      from,
      through: through.map(({ vertices }) => vertices),
      to,
      at: this.at,
    });
  }

  private fill(spread: Spread, words: Words, early: string, late: string): void {
    for (const corner of words.either(early, late)) spread[corner] = this.time(words.rest[0]);
  }

  private verticesIn(words: Words): number[] {
    return this.objects
      .find(words.rest[1], 'port')
      .flatMap(({ index }) => words.either('rise', 'fall').map((edge) => index * 2 + edge));
  }

  private pinsIn(word: Word | undefined): number[] {
    return this.objects.find(word, 'port', 'pin', 'net').flatMap((item) => this.objects.pinsOf(item));
  }

  /** A port or pin stands for the clocks that start there. */
  private clocksIn(word: Word | undefined): Clock[] {
    const { clocks } = this.constraints;
    const named = ({ kind, index }: Item): Clock[] =>
      kind === 'clock' ? [clocks[index]] : clocks.filter(({ sources }) => sources.includes(index));
    const found = this.objects.find(word, 'clock', 'port', 'pin').flatMap(named);
    if (!found.length) throw new Ignored('No clock starts there');
    return found;
  }

  private time(word: Word | undefined): number {
    return numberOf(word) * this.units.time;
  }

  private warn(message: string): void {
    if (this.constraints.warnings.length < LIMITS.syntaxErrors) this.constraints.warnings.push({ at: this.at, message });
  }
}

function textOf(word: Word | undefined): string {
  return typeof word === 'string' ? word : '';
}
