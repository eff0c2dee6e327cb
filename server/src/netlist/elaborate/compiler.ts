import { cached } from '../../base/groups.js';
import { LIMITS } from '../../base/limits.js';
import { grouped } from '../../base/text.js';
import { InputError, type Span } from '../../formats/source.js';
import { GATE_PRIMITIVES } from '../../formats/verilog/lexical.js';
import type { Expression } from '../../formats/verilog/syntax.js';
import type { Unit } from '../../formats/verilog/unit.js';
import { blackBox, type CellType } from '../cell-type.js';
import { BENCH_FLIP_FLOP, genericCell, yosysCell } from '../library/built-in.js';
import type { Library } from '../library/library.js';
import { lowerAlways } from './always.js';
import { Builder, NotStructural, TooLarge, type Shared } from './builder.js';
import { cellFromModule, cellFromTable, draftOf } from './cell-model.js';
import { evaluate, type Constant, type Parameters } from './constants.js';
import { Expressions } from './expressions.js';
import { Instances, type Target } from './instances.js';
import { Template, type Definition, type LinkProblem } from './template.js';

export interface CompilerOptions {
  definitions: Map<string, Definition>;
  /** Definitions that were given as a library, and so are cells. */
  models: ReadonlySet<Unit>;
  library: Library;
  isBlackBox(name: string): boolean;
  /** The length of all sources, which sets how far the design may grow. */
  size: number;
}

/** A module's template, and what makes it behavioural if it is. Such a template has its ports and nothing else. */
export interface Compiled {
  template: Template;
  behaviour: { what: string; at: Span } | undefined;
}

/** Parameter values by name, or by position. */
type Overrides = [string | number, Constant | undefined][];

/** Compiles each module once for each set of parameter values, and resolves the names of cell types. */
export class Compiler implements Shared {
  readonly types: CellType[] = [];
  readonly templates: Template[] = [];
  /** Cells that the library has only in other drive strengths, with the name of the one that stands in. */
  readonly standIns = new Map<CellType, string>();
  private readonly indexOfType = new Map<CellType, number>();
  private readonly targets = new Map<string, Target>();
  private readonly scratch = new Map<Unit, Int32Array>();
  private readonly open: Definition[] = [];
  private budget: number;

  constructor(private readonly options: CompilerOptions) {
    this.budget = LIMITS.growth + 4 * options.size;
  }

  typeIndex(type: CellType): number {
    return this.indexOfType.get(type) ?? cached(this.indexOfType, type, () => this.types.push(type) - 1);
  }

  spend(amount: number): boolean {
    return (this.budget -= amount) >= 0;
  }

  compile(definition: Definition, overrides: Overrides = []): Compiled {
    const { unit, module } = definition;
    const parameters = parametersOf(definition, overrides);
    let behaviour = module.behaviour && { what: module.behaviour.what, at: unit.spanOf(module.behaviour) };
    if (!behaviour) {
      this.open.push(definition);
      try {
        return { template: this.build(definition, parameters, true), behaviour };
      } catch (error) {
        if (!(error instanceof NotStructural)) throw error;
        behaviour = { what: error.what, at: unit.spanOf(error.at) };
      } finally {
        this.open.pop();
      }
    }
    return { template: this.build(definition, parameters, false), behaviour };
  }

  private build(definition: Definition, parameters: Parameters, withBody: boolean): Template {
    const { unit, module } = definition;
    const template = new Template(definition);
    // Children are compiled first, because they use the same scratch table of names.
    const targets = withBody ? this.targetsOf(template, parameters) : [];
    const builder = new Builder(
      template,
      parameters,
      this,
      cached(this.scratch, unit, () => new Int32Array(unit.names.count)),
    );
    const expressions = new Expressions(builder);
    try {
      builder.spend(module.end - module.start + 256, { start: module.nameAt, end: module.nameAt + 1 });
      builder.declareSignals();
      addPorts(builder, expressions);
      const instances = new Instances(builder, expressions, this);
      for (let index = 0; index < targets.length; index++) {
        try {
          instances.add(module.instances.first + index, targets[index]);
        } catch (error) {
          builder.recover(error);
        }
      }
      for (const { target, value } of withBody ? module.assignments : []) {
        builder.attempt(() => {
          const bits = expressions.target(target);
          expressions.sized(value, bits.length).forEach((source, index) => expressions.assign(bits[index], source, value));
        });
      }
      for (const always of withBody ? module.always : []) builder.attempt(() => lowerAlways(always, builder, expressions));
    } finally {
      builder.finish();
    }
    addTotals(template);
    if (withBody) this.templates.push(template);
    return template;
  }

  private targetsOf(template: Template, parameters: Parameters): Target[] {
    const { unit, module } = template;
    const byType = new Map<number, Target>();
    const targets: Target[] = [];
    for (let row = module.instances.first; row < module.instances.end; row++) {
      const type = unit.instances.type.get(row);
      const hasOverrides = module.overrides.length > 0 || (unit.instanceDetails.size > 0 && unit.instanceDetails.has(row));
      let target = hasOverrides ? undefined : byType.get(type);
      if (!target) {
        const at = unit.spanOfName(type, unit.instances.typeAt.get(row));
        const name = unit.names.get(type);
        target =
          unit.format === 'bench'
            ? benchTarget(name)
            : this.resolve(name, overridesOf(template, row, parameters), at, template.problems);
        if (!hasOverrides) byType.set(type, target);
      }
      targets.push(target);
    }
    return targets;
  }

  private resolve(name: string, overrides: Overrides, at: Span, problems: LinkProblem[]): Target {
    const definition = this.options.definitions.get(name);
    if (definition && this.open.includes(definition)) {
      const path = this.open.slice(this.open.indexOf(definition)).map(({ unit, module }) => unit.names.get(module.name));
      problems.push({
        rule: 'syntax',
        severity: 'error',
        at,
        message: `${name} contains itself: ${[...path, name].join(' → ')}`,
      });
      return { unknown: name, isDeclared: true };
    }
    if (this.open.length >= LIMITS.hierarchyDepth)
      throw new TooLarge(`Modules are nested over ${LIMITS.hierarchyDepth} deep`, at);
    const values = definition?.module.parameters.length
      ? overrides.map(([key, value]) => `${key}=${value?.value}'${value?.width}`)
      : [];
    return cached(this.targets, [name, ...values].join(' '), () =>
      definition ? this.fromModule(name, definition, overrides) : this.fromLibrary(name),
    );
  }

  private fromLibrary(name: string): Target {
    const { library } = this.options;
    const cell = library.find(name);
    if (this.options.isBlackBox(name)) {
      const pins =
        cell &&
        [...cell.ports].flatMap(([port, members]) =>
          members.toReversed().map((pin) => ({ ...cell.pins[pin], port, disable: undefined })),
        );
      return pins ? blackBox({ name, origin: 'liberty', pins, powerPins: cell.powerPins }) : { unknown: name, isDeclared: true };
    }
    if (GATE_PRIMITIVES.has(name)) return { primitive: name };
    const found = cell ?? yosysCell(name);
    if (found) return found;
    const sibling = library.findSibling(name);
    if (!sibling) return genericCell(name) ?? { unknown: name, isDeclared: false };
    const standIn = { ...sibling, name };
    if (sibling.kind !== 'physical') this.standIns.set(standIn, sibling.name);
    return standIn;
  }

  private fromModule(name: string, definition: Definition, overrides: Overrides): Target {
    const { unit, module } = definition;
    const isEmpty = module.instances.first === module.instances.end && !module.assignments.length && !module.always.length;
    const isModel = module.isCell || this.options.models.has(unit);
    // A library says more about a cell than a stub or a simulation model of it does.
    if ((isEmpty || isModel || module.behaviour) && this.options.library.find(name)) return this.fromLibrary(name);
    if (this.options.isBlackBox(name))
      return blackBox(draftOf(this.build(definition, parametersOf(definition, overrides), false)));
    const { template, behaviour } = this.compile(definition, overrides);
    if (behaviour)
      return blackBox({ ...draftOf(template), definedAt: behaviour.at }, `it is behavioural (it has ${behaviour.what})`);
    try {
      if (module.table) return cellFromTable(template, module.table);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return blackBox(draftOf(template), error.message);
    }
    if (isEmpty && template.ports.some(({ direction }) => direction === 'output') && isStub(template))
      return blackBox(draftOf(template));
    return cellFromModule(template, this, isModel) ?? template;
  }
}

/** A module that only joins its ports to each other, as `module m(.a(n), .b(n))` does, is wiring and not a stub. */
function isStub({ ports }: Template): boolean {
  const bits = ports.flatMap((port) => port.bits);
  return new Set(bits).size === bits.length;
}

function benchTarget(name: string): Target {
  const word = name.toLowerCase();
  return word === 'dff' ? BENCH_FLIP_FLOP : { primitive: word === 'buff' ? 'buf' : word === 'inv' ? 'not' : word };
}

function parametersOf({ unit, module }: Definition, overrides: Overrides): Parameters {
  const parameters: Parameters = new Map();
  let position = 0;
  for (const { name, range, value, isLocal } of module.parameters) {
    const place = isLocal ? -1 : position++;
    const override = isLocal ? undefined : overrides.findLast(([key]) => key === place || key === unit.names.get(name));
    let constant = override ? override[1] : evaluate(value, parameters);
    const [msb, lsb] = (range ? [range.msb, range.lsb] : []).map((bound) => Number(evaluate(bound, parameters)?.value));
    const width = Math.abs(msb - lsb) + 1;
    if (constant && width <= LIMITS.width) constant = { value: BigInt.asUintN(width, constant.value), width };
    parameters.set(name, constant);
  }
  return parameters;
}

function overridesOf({ unit, module }: Template, row: number, parameters: Parameters): Overrides {
  const entry = (key: string | number, value: Expression | undefined): Overrides =>
    value ? [[key, evaluate(value, parameters)]] : [];
  const inline = unit.instanceDetails.get(row)?.parameters ?? [];
  const distant = module.overrides.filter(({ instance }) => instance === unit.instances.name.get(row));
  return [
    ...inline.flatMap(({ pin, value }, position) => entry(pin < 0 ? position : unit.names.get(pin), value)),
    ...distant.flatMap(({ parameter, value }) => entry(unit.names.get(parameter), value)),
  ];
}

function addPorts(builder: Builder, expressions: Expressions): void {
  const { template } = builder;
  const { unit, module } = template;
  for (const { name, at, value, direction: stated } of module.ports) {
    builder.attempt(() => {
      const bits = value ? portBits(builder, expressions, value) : [];
      const direction = stated ?? (bits.length ? builder.directions.get(template.signalOf(bits[0])) : 'input');
      const text = name < 0 ? '' : unit.names.get(name);
      if (!direction && value)
        builder.report('syntax', value, `The port ${text} is not declared as an input, an output or an inout`);
      template.ports.push({ name: text, at, direction: direction ?? 'inout', bits });
    });
  }
}

/** Even a black box needs its ports, so one that is not structural is a mistake. */
function portBits(builder: Builder, expressions: Expressions, value: Expression): number[] {
  try {
    return expressions.target(value);
  } catch (error) {
    throw error instanceof NotStructural ? builder.error(error.at, `A port cannot be ${error.what}`) : error;
  }
}

function addTotals(template: Template): void {
  const { totals, unit, module } = template;
  Object.assign(totals, { cells: template.cells.type.length, pins: template.pins.bit.length, bits: template.bitCount });
  for (const { template: child } of template.children) {
    for (const key of ['cells', 'pins', 'bits', 'scopes'] as const) totals[key] += child.totals[key];
  }
  if (Math.max(totals.cells, totals.scopes) <= LIMITS.cells && Math.max(totals.pins, totals.bits) <= LIMITS.pins) return;
  const message = `${template.name} flattens to over ${grouped(LIMITS.cells)} instances or ${grouped(LIMITS.pins)} pins`;
  throw new TooLarge(message, unit.spanOfName(module.name, module.nameAt));
}
