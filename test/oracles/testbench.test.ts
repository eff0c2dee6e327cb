import { readFileSync } from 'node:fs';
import { describe, expect } from 'vitest';
import { seeded } from '../support/generated.mjs';
import { compile, withFaults, type ListedFault } from '../support/icarus.js';
import { corpus, IS_LONG, libraryFlags, OSU018, scanlensJson, scratch, testWith } from '../support/tools.js';
import { cellModels } from '../support/yosys.js';

const file = scratch();
const fixture = (name: string) => new URL(`fixtures/${name}`, import.meta.url).pathname;
const NANGATE = [corpus('liberty/nangate45_typ.lib.gz')];

function scanned(netlist: string, libraries: string[], ...flags: string[]) {
  scanlensJson('insert', netlist, ...libraryFlags(libraries), ...flags, '--out', file('scanned.v'));
  return file('scanned.v');
}

const DESIGNS = {
  "FAN's s5378": () => {
    const extra = file('extra.v', 'module BUF_X3 (input A, output Z); assign Z = A; endmodule\n');
    return {
      netlist: corpus('scan/fan_nangate45/s5378.v'),
      libraries: NANGATE,
      models: [...cellModels(NANGATE, file), extra],
      samples: IS_LONG ? 200 : 6,
    };
  },
  "an osu018 design with the vendor's models": () => {
    const libraries = [corpus('liberty/osu018_stdcells.lib')];
    return {
      netlist: scanned(corpus('mapped/yosys_osu018/map9v3.v'), libraries, '--chains', '3'),
      libraries,
      models: [OSU018],
      samples: IS_LONG ? 200 : 40,
    };
  },
  'two clocks, both edges, a clock gate and a black box': () => {
    const libraries = [fixture('cells.v')];
    return {
      netlist: scanned(fixture('two-clocks.v'), libraries, '--chains', '1', '--exclude', 'unscanned'),
      libraries,
      models: libraries,
      samples: IS_LONG ? 200 : 60,
    };
  },
};
const PROTOCOLS = [
  ['--fault-model', 'stuck'],
  ['--fault-model', 'transition'],
];
const MORE = [
  ['--depth', '3'],
  ['--fault-model', 'transition', '--launch', 'shift'],
  ['--fault-model', 'transition', '--depth', '2', '--hold-inputs'],
  ['--fill', 'low-power'],
];

describe.each(Object.entries(DESIGNS))('%s', (name, prepare) => {
  const isSlow = name.startsWith('FAN') && !IS_LONG;
  const protocols = name.startsWith('two') ? [...PROTOCOLS, ...MORE] : PROTOCOLS.slice(0, isSlow ? 1 : 2);
  testWith('corpus', 'iverilog', 'yosys', OSU018).each(protocols.map((flags) => [flags.join(' ')]))(
    '%s: passes in Icarus, and fails with each sampled fault',
    (flags) => {
      const { netlist, libraries, models, samples } = prepare();
      const outputs = ['bench.v', 'list.faults.json', 'patterns.stil'].flatMap((each) => ['--out', file(each)]);
      const result = scanlensJson('atpg', netlist, ...libraryFlags(libraries), ...flags.split(' '), ...outputs);
      expect(result.faults.aborted).toBe(0);

      const graded = scanlensJson('grade', netlist, ...libraryFlags(libraries), '--patterns', file('patterns.stil'));
      expect(graded).toMatchObject({ patterns: result.patterns, testCoverage: result.testCoverage, mismatches: 0 });

      const lines = readFileSync(netlist, 'utf8').split('\n');
      const onPins = JSON.parse(readFileSync(file('list.faults.json'), 'utf8')).faults.filter(
        (fault: ListedFault) => fault.class === 'DT' && /^\.\w+\s*\([^)]/.test(lines[fault.line - 1].slice(fault.column - 1)),
      );
      const random = seeded(3);
      const faults: ListedFault[] = Array.from(
        { length: Math.min(samples, onPins.length) },
        () => onPins.splice(random(onPins.length), 1)[0],
      );
      const faulty = file(
        'faulty.v',
        withFaults(netlist, faults, (pin) => /^(Z|ZN|Y|Q|QN|GCK|data)$/.test(pin)),
      );
      const simulate = compile([file('bench.v'), faulty, ...models], 'scanlens_testbench', file);
      expect(simulate()).toMatch(/^PASS/m);
      expect(faults.length).toBeGreaterThan(5);
      expect(faults.filter((_, index) => !/^FAIL/m.test(simulate(`+fault=${index}`, '+stop_at_mismatch')))).toEqual([]);
    },
  );
});
