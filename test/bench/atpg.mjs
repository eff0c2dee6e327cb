import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { benchPath, FAN_PATTERNS, ISCAS } from '../support/corpus.mjs';
import { generatedNetlist } from '../support/generated.mjs';
import { corpus, file, record, scanlens, timed, TINY } from './measure.mjs';

/** The peers' CPU seconds on two AMD EPYC cores, for when no binary is named. */
const RECORDED = { ATALANTA: 28.42, HOPE: 3.68, FAN_ATPG: { s35932: 13.76, s38417: 12.79, s38584: 28.47 } };
const NANGATE = ['--lib', corpus('liberty/nangate45_typ.lib.gz')];
const sum = (values) => values.reduce((a, b) => a + b, 0);
const { ATALANTA, HOPE, FAN_ATPG } = process.env;

/** The peers take only combinational circuits, so each flip-flop becomes an input and a buffered output. */
function fullScan(name) {
  const lines = readFileSync(corpus(benchPath(name)), 'utf8')
    .replace(/#.*/g, '')
    .split('\n')
    .filter((line) => line.trim());
  const flipFlops = lines.flatMap((line) => [/^(\S+)\s*=\s*DFF\((\S+)\)/.exec(line) ?? []].filter(({ length }) => length));
  const outputs = [...lines.flatMap((line) => /^OUTPUT\((\S+)\)/.exec(line)?.[1] ?? []), ...flipFlops.map((match) => match[2])];
  const isShared = (net) => outputs.indexOf(net) !== outputs.lastIndexOf(net);
  return file(
    `${name}.bench`,
    [
      // They skip the first line.
      `# ${name}`,
      ...lines.filter((line) => line.startsWith('INPUT')),
      ...flipFlops.map((match) => `INPUT(${match[1]})`),
      ...outputs.map((net, index) => `OUTPUT(${isShared(net) ? `out${index}` : net})`),
      ...lines.filter((line) => line.includes('=') && !line.includes('DFF(')),
      ...outputs.flatMap((net, index) => (isShared(net) ? `out${index} = BUFF(${net})` : [])),
      '',
    ].join('\n'),
  );
}

function fanSeconds(name) {
  if (!FAN_ATPG) return RECORDED.FAN_ATPG[name];
  const commands = [
    `read_lib ${join(dirname(FAN_ATPG), '../../techlib/mod_nangate45.mdt')}`,
    `read_netlist ${corpus(`scan/fan_nangate45/${name}.v`)}`,
    'build_circuit --frame 1',
    'set_fault_type saf',
    'add_fault --all',
  ];
  const script = [
    ...commands,
    'set_static_compression on',
    'set_dynamic_compression on',
    'set_X-Fill on',
    'run_atpg',
    'exit',
    '',
  ].join('\n');
  return timed(FAN_ATPG, ['-f', file('fan.script', script)], { runs: 1 }).wall;
}

/** HOPE's exit code is arbitrary, so its report tells whether it ran. */
function hopeSeconds(name) {
  const { wall, stdout } = timed(HOPE, ['-s', '1', '-r', '10000', fullScan(name)], { succeeds: [...Array(256).keys()] });
  if (!stdout.includes('Fault coverage')) throw new Error(`HOPE failed on ${name}`);
  return wall;
}

const source = (binary) => (binary ? 'in this run' : 'recorded');

export function patterns() {
  for (const [effort, atMost] of [
    ['normal', 1800],
    ['high', 1500],
  ]) {
    const runs = ISCAS.map((name) => scanlens(['atpg', corpus(benchPath(name)), '--effort', effort], { runs: 1 }));
    record(`Patterns for 18 ISCAS circuits, ${effort} effort`, sum(runs.map(({ json }) => json.patterns)), '', {
      atMost,
      beside: `${sum(runs.map(({ wall }) => wall)).toFixed(0)} s in all; Atalanta 4,345`,
    });
    const counts = Object.keys(FAN_PATTERNS).map(
      (name) =>
        scanlens(['atpg', corpus(`scan/fan_nangate45/${name}.v`), ...NANGATE, '--effort', effort], { runs: 1 }).json.patterns,
    );
    record(`Patterns for FAN's 12 netlists, ${effort} effort`, sum(counts), '', {
      atMost: sum(Object.values(FAN_PATTERNS)),
      beside: counts.join(', '),
    });
  }
}

export function atpg() {
  const large = ['s35932', 's38417', 's38584', 'b14', 'b17'];
  const ours = large.map((name) => scanlens(['atpg', corpus(benchPath(name))], { runs: 1 }).wall);
  const atalanta = ATALANTA
    ? sum(large.map((name) => timed(ATALANTA, ['-s', '1', '-R', '-t', 'out.test', fullScan(name)], { runs: 1 }).wall))
    : RECORDED.ATALANTA;
  record(`ATPG on ${large.join(', ')}`, sum(ours), 's', {
    atMost: atalanta,
    beside: `${ours.map((each) => each.toFixed(1)).join(' + ')}; the target is Atalanta's time, ${source(ATALANTA)}`,
  });

  for (const name of Object.keys(RECORDED.FAN_ATPG)) {
    const [{ wall }, theirs] = [scanlens(['atpg', corpus(`scan/fan_nangate45/${name}.v`), ...NANGATE]), fanSeconds(name)];
    record(`Speed over FAN_ATPG on its ${name}`, theirs / wall, 'times', {
      atLeast: 5,
      beside: `${wall.toFixed(2)} s against ${theirs.toFixed(1)} s, ${source(FAN_ATPG)}`,
    });
  }
}

export function grading() {
  const { wall } = scanlens(['grade', corpus(benchPath('s38417')), '--random', '10000'], { runs: 7 });
  const hope = HOPE ? hopeSeconds('s38417') : RECORDED.HOPE;
  record('Speed over HOPE, 10,000 random patterns on s38417', hope / wall, 'times', {
    atLeast: 10,
    beside: `${wall.toFixed(2)} s against ${hope.toFixed(2)} s, ${source(HOPE)}`,
  });

  const [one, two] = ['1', '2'].map((threads) =>
    scanlens(['grade', corpus(benchPath('s38417')), '--random', '10000000', '--threads', threads]),
  );
  const beside = `${one.wall.toFixed(1)} s against ${two.wall.toFixed(1)} s; ${one.stdout === two.stdout ? 'identical results' : '**results differ**'}`;
  record('Two threads over one, ten million patterns on s38417', one.wall / two.wall, 'times', { atLeast: 1.6, beside });
}

export function million() {
  const { wall, megabytes, json } = scanlens(['atpg', file('generated.v', generatedNetlist(1_000_000)), '--lib', TINY], {
    runs: 1,
  });
  record('ATPG on a million cells', wall, 's', {
    atMost: 900,
    beside: `${json.patterns} patterns, ${json.testCoverage.toFixed(2)}% test coverage, ${json.faults.aborted} aborted`,
  });
  record('its memory', megabytes, 'MB', { atMost: 4000 });
}
