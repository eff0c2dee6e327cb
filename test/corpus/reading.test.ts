import { readdirSync, readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { Analysis } from '../../server/src/jobs/analysis.js';
import { summarize } from '../../server/src/jobs/design-summary.js';
import { Loader } from '../../server/src/workspace/loader.js';
import { planProject } from '../../server/src/workspace/plan.js';
import { librariesOf } from '../support/corpus.mjs';
import { corpus, execute, IS_LONG, scratch, testWith, unpacked } from '../support/tools.js';

const file = scratch();
const loader = new Loader();
const netlists = () =>
  (readdirSync(corpus(), { recursive: true }) as string[]).filter((name) => /\.(v|bench)(\.gz)?$/.test(name)).sort();
const librariesFor = (name: string) => librariesOf(name).map((path) => corpus(path));

async function load(name: string) {
  const analysis = new Analysis(
    loader.load(await planProject({ files: [corpus(name)], libraries: librariesFor(name) }, loader.files)),
  );
  return {
    analysis,
    errors: [...new Set(analysis.findings().flatMap(({ rule, severity }) => (severity === 'error' ? rule : [])))],
  };
}

testWith('corpus')('every netlist loads, with no unresolved cell where its library is there', async () => {
  const problems = [];
  for (const name of netlists()) {
    const { errors } = await load(name);
    problems.push(...errors.filter((rule) => /syntax|unresolved-cell|pin-mismatch/.test(rule)).map((rule) => `${name} ${rule}`));
  }
  expect(netlists().length).toBeGreaterThan(150);
  expect(problems).toEqual(['scan/synopsys_saed/b01.v unresolved-cell', 'scan/synopsys_saed/b14.v.gz unresolved-cell']);
});

testWith('corpus')('the scan designs have only the errors that are really in them', async () => {
  const found = {};
  for (const name of netlists().filter((each) => /^scan\/(fan|openroad)/.test(each))) {
    const { errors } = await load(name);
    if (errors.length) found[name.replace(/.*\//, '')] = errors;
  }
  // OpenROAD's test netlists leave RESET_B or SET_B open, and one puts free logic into two chains on purpose.
  expect(found).toEqual({
    'scan_architect_clock_mix_sky130.out.v': ['undriven-net'],
    'scan_architect_no_mix_sky130.out.v': ['undriven-net'],
    'scan_architect_sky130.v': ['undriven-net'],
    'scan_inserted_design_sky130.v': ['undriven-net', 'chain-broken'],
    'sub_modules_sky130.out.v': ['undriven-net'],
  });
});

/** OpenSTA counts library cells. It lists a clocked memory among the registers, which its number of pins gives away. */
function countWithOpenSta(name: string, top: string) {
  const script = [
    ...librariesFor(name).map((path) => `read_liberty ${unpacked(path, file)}`),
    `read_verilog ${corpus(name)}\nlink_design ${top}`,
    'set cells 0\nforeach cell [get_cells -hierarchical *] { if { [$cell is_leaf] } { incr cells } }',
    'set flops 0\nforeach cell [all_registers -edge_triggered -cells] { if { [llength [get_pins -of_objects $cell]] < 32 } { incr flops } }',
    'puts "counted $cells $flops"',
  ];
  const [, cells, flipFlops] =
    /counted (\d+) (\d+)/.exec(execute('sta', ['-no_splash', '-exit', file('count.tcl', `${script.join('\n')}\n`)]).stdout) ?? [];
  return cells === undefined ? undefined : { cells: Number(cells), flipFlops: Number(flipFlops) };
}

/** Yosys makes two cells of an inverting primitive and several of a wide one, so gates are counted by the named nets that they drive. */
function countWithYosys(name: string, top: string) {
  const { status } = execute('yosys', [
    '-q',
    '-p',
    `read_verilog -noopt ${corpus(name)}; hierarchy -top ${top}; proc -noopt; write_json ${file('count.json')}`,
  ]);
  if (status !== 0) return undefined;
  const { cells, netnames, ports } = JSON.parse(readFileSync(file('count.json'), 'utf8')).modules[top];
  const all = Object.values<{ type: string; connections: Record<string, number[]> }>(cells);
  const inputs = Object.keys(ports).filter((port) => ports[port].direction === 'input');
  const driven = new Set([
    ...all.flatMap(({ connections }) => connections.Y ?? Object.values(connections).flat()),
    ...inputs.flatMap((port) => ports[port].bits),
  ]);
  const nets = Object.keys(netnames).filter(
    (net) => !netnames[net].hide_name && !inputs.includes(net) && driven.has(netnames[net].bits[0]),
  );
  // To Yosys a buffer and an assign are both just another name for a net.
  const assigned = new Set(readFileSync(corpus(name), 'utf8').match(/(?<=assign )\w+/g));
  return { cells: nets.filter((net) => !assigned.has(net)).length, flipFlops: all.filter(({ type }) => type === 'dff').length };
}

testWith(
  'corpus',
  'sta',
  'yosys',
)('cell and flip-flop counts equal those of OpenSTA or Yosys', async () => {
  const isLarge = (name: string) => readFileSync(corpus(name)).length > 300_000;
  let compared = 0;
  for (const name of netlists().filter((each) => each.endsWith('.v') && !each.includes('saed') && (IS_LONG || !isLarge(each)))) {
    const { top, cells, flipFlops } = summarize((await load(name)).analysis.model);
    const theirs = librariesFor(name).length ? countWithOpenSta(name, top) : countWithYosys(name, top);
    if (!theirs) continue;
    expect.soft({ cells, flipFlops }, name).toMatchObject(theirs);
    expect({ cells: cells + 1, flipFlops: flipFlops + 1 }).not.toMatchObject(theirs);
    compared++;
  }
  expect(compared).toBeGreaterThan(45);
});
