// What every architecture's output must satisfy: it reads back in three tools, `check` accepts it, and its testbench tests.
import { readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect } from 'vitest';
import type { Design } from '../../server/src/netlist/design.js';
import { netName } from '../../server/src/netlist/source-map.js';
import { analyse, findingsOf, type Given } from '../../server/src/testing/fixture.js';
import { librariesOf } from './corpus.mjs';
import { compile } from './icarus.js';
import { corpus, type Scratch } from './tools.js';
import { cellModels, readLibraries, yosys } from './yosys.js';

/** A design as `runJob` takes it, with the paths of its Liberty files for the outside tools. */
export interface Subject {
  text: string;
  given?: Given;
  libraries?: string[];
}

/** A corpus netlist, such as 'iscas89/bench/s27.bench' or 'mapped/rc_gsclib/s27.v'. It may need one Liberty file at most. */
export function corpusSubject(path: string): Required<Subject> {
  const libraries: string[] = librariesOf(path).map((library: string) => corpus(library));
  return { text: read(corpus(path)), given: libraries.length ? { liberty: read(libraries[0]) } : {}, libraries };
}

/** A net, by its path as ScanLens names it, and the value that it is stuck at. */
export type StuckNet = [net: string, value: 0 | 1];

interface Extras {
  /** The faults that can be forced in. By default, a few nets that feed registers and outputs. */
  faults?: StuckNet[];
  /** Statements of a module beside the testbench, which reach the design as `scanlens_testbench.dut`. */
  monitor?: string;
}

/**
 * Asserts that an architecture job's netlist reads back in ScanLens, Yosys and Icarus; that `check` finds no error, but for
 * the rules in `tolerated`; and that the testbench passes, and fails with a fault forced in. Each of the `faults` must be
 * caught if they are given, and else one of the default ones, since those may be redundant. Returns the passing run's output too.
 */
export function expectSoundArchitecture(
  result: { text: string; output(ending: string): string },
  { given = {}, libraries = [] }: Omit<Subject, 'text'>,
  file: Scratch,
  { tolerated = [], ...extras }: Extras & { tolerated?: string[] } = {},
) {
  const errors = findingsOf(result.text, given).filter(({ severity, rule }) => severity === 'error' && !tolerated.includes(rule));
  expect(errors.map(({ rule, message }) => `${rule}: ${message}`)).toEqual([]);
  const bench = compileTestbench(result, { given, libraries }, file, extras);
  yosys(`${readLibraries(libraries, file)} read_verilog ${bench.netlist}; hierarchy -check -top ${bench.top}; proc`);
  const printed = bench.run();
  expect(printed).toMatch(/^PASS/m);
  if (extras.faults) expect(extras.faults.filter((_, index) => !bench.catches(index))).toEqual([]);
  else expect(bench.faults.some((_, index) => bench.catches(index))).toBe(true);
  return { ...bench, printed };
}

/** Compiles a job's netlist and testbench in Icarus, once for the good circuit and all the faults. */
export function compileTestbench(
  result: { text: string; output(ending: string): string },
  { given = {}, libraries = [] }: Omit<Subject, 'text'>,
  file: Scratch,
  { faults, monitor = '' }: Extras = {},
) {
  const { design } = analyse(result.text, given).whole();
  const stuck = faults ?? likelyFaults(design);
  const cases = stuck.map(([net, value], index) => `      ${index}: force ${referenceTo(net)} = 1'b${value};\n`);
  const harness = `\`timescale 1ns / 1ps
module harness;
  scanlens_testbench scanlens_testbench ();
  integer fault;
  initial if ($value$plusargs("fault=%d", fault))
    case (fault)
${cases.join('')}      default: ;
    endcase
${monitor}
endmodule\n`;
  const netlist = file('architecture.v', result.text);
  const models = [
    ...cellModels(libraries, file).map((path) => withTriStates(path, libraries)),
    ...(given.models ? [file('given-models.v', given.models)] : []),
  ];
  const sources = [file('harness.v', harness), file('architecture.tb.v', result.output('.tb.v')), netlist, ...models];
  const run = compile(sources, 'harness', file);
  return {
    netlist,
    models,
    top: design.scopes[0].template.name,
    faults: stuck,
    run,
    catches: (fault: number) => /^FAIL/m.test(run(`+fault=${fault}`, '+stop_at_mismatch')),
  };
}

/** Yosys leaves `three_state` out of its models, so it is put back wherever it is one pin or its inverse. */
function withTriStates(path: string, libraries: string[]) {
  let models = readFileSync(path, 'utf8');
  for (const cell of libraries.flatMap((library) => read(library).split(/\bcell\s*\(\s*"?/))) {
    const off = /three_state\s*:\s*"([!(\w)]+)"/.exec(cell);
    if (!off) continue;
    const [, pin] = [...cell.slice(0, off.index).matchAll(/\bpin\s*\(\s*"?(\w+)/g)].at(-1)!;
    models = models.replace(
      new RegExp(`(module ${/\w+/.exec(cell)![0]}\\((?:(?!endmodule)[^])*?assign ${pin} = )`),
      `$1${off[1]} ? 1'bz : `,
    );
  }
  writeFileSync(path, models);
  return path;
}

function read(path: string) {
  return (path.endsWith('.gz') ? gunzipSync(readFileSync(path)) : readFileSync(path)).toString();
}

/** The Verilog name, inside a `monitor`, of a net or instance with a path such as `core/count[3]`. */
export function referenceTo(path: string): string {
  const parts = path.split('/').map((part) => (/^[a-z_][\w$]*(\[\d+\])?$/i.test(part) ? part : `\\${part} `));
  return ['scanlens_testbench.dut', ...parts].join('.');
}

/** Both faults on a few gate outputs that a register or an output reads. Icarus cannot force one bit of a vector. */
function likelyFaults(design: Design): StuckNet[] {
  const nets = new Set<string>();
  design.pinNet.forEach((net, pin) => {
    const driver = design.driverOf(net);
    const isRead = design.definitionOf(pin).direction === 'input' && /port|flip-flop|latch/.test(design.typeOfPin(pin).kind);
    if (isRead && driver >= 0 && design.typeOfPin(driver).kind === 'logic') nets.add(netName(design, net));
  });
  const plain = [...nets].filter((name) => /^[a-z_]\w*$/i.test(name));
  const step = Math.ceil(plain.length / 4);
  return plain
    .filter((_, index) => index % step === 0)
    .flatMap((net): StuckNet[] => [
      [net, 0],
      [net, 1],
    ]);
}
