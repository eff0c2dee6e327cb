import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { replay } from '../../server/src/architectures/shared/port-program.js';
import { writePortTestbench } from '../../server/src/architectures/shared/port-testbench.js';
import { ordinaryScan } from '../../server/src/jobs/architectures/cost.js';
import { contextOf } from '../../server/src/testing/fixture.js';
import { compile } from '../support/icarus.js';
import { corpus, scratch, testWith } from '../support/tools.js';

const file = scratch();

testWith('corpus', 'iverilog')(
  'a port program passes in Icarus and in the event simulator, and both see a changed gate',
  async () => {
    const { program, session, coverage, cost } = await ordinaryScan(
      contextOf(readFileSync(corpus('iscas89/bench/s298.bench'), 'utf8')),
    );
    const text = session.scan.design.scopes[0].template.unit.source.text;
    const bench = file('tb.v', [...writePortTestbench(program, [])].join(''));
    const run = (netlist: string) => compile([bench, file('netlist.v', netlist)], 'scanlens_testbench', file)();
    expect(run(text)).toMatch(/^PASS/m);
    expect(run(text.replace(/\bnor /, 'nand '))).toMatch(/^FAIL/m);
    expect(replay(program)).toMatchObject({ cycles: cost.testerCycles, mismatches: 0, unknowns: 0 });
    const detected = session.faults.representatives.filter((_, group) => coverage.classes[group] === 0 && group % 8 === 0);
    expect([...detected].filter((fault) => !replay(program, { fault }).mismatches)).toEqual([]);
    expect(detected.length).toBeGreaterThan(20);
  },
);
