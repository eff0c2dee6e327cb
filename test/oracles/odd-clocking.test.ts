// ATPG unrolls clocks, resets and latches into one circuit. The event simulator, which is checked against Icarus, shares none of that.
import { expect, test } from 'vitest';
import { replay, serialProgram } from '../../server/src/architectures/shared/port-program.js';
import { FaultClass } from '../../server/src/atpg/coverage.js';
import { toProgram } from '../../server/src/atpg/files/program.js';
import { InputError } from '../../server/src/formats/source.js';
import { pinName } from '../../server/src/netlist/source-map.js';
import { runJob } from '../../server/src/testing/fixture.js';
import { ruleExamples } from '../../server/src/testing/rule-examples.js';
import { seeded } from '../support/generated.mjs';
import { IS_LONG } from '../support/tools.js';

/** Two clocks, both edges, clock gates, latches, a bus, and sets and resets that registers drive while `scan_en` is low. */
function randomDesign(seed: number) {
  const random = seeded(seed);
  const pick = (list: string[]) => list[random(list.length)];
  const states = Array.from({ length: 3 + random(4) }, (_, index) => `q${index}`);
  const nets = ['a', 'b', ...states];
  const lines: string[] = [];
  const add = (type: string, pins: string, output = 'Z') => {
    lines.push(`${type} u${lines.length} (${pins}, .${output}(n${lines.length}));`);
    return `n${lines.length - 1}`;
  };
  for (let gate = 0; gate < 6; gate++) nets.push(add(pick(['NAND2', 'NOR2', 'XOR2']), `.A(${pick(nets)}), .B(${pick(nets)})`));
  if (!random(3)) nets.push(add('DLAT', `.G(${pick(['c1', pick(nets)])}), .D(${pick(nets)})`, 'Q'));
  if (!random(3)) nets.push(add('TBUF', `.A(${pick(nets)}), .EN(${pick(nets)})`));
  const clocks = ['c1', 'c1', pick(['c1', 'c2']), add('ICG', `.CK(c1), .E(${pick(nets)}), .TE(scan_en)`, 'GCK')];
  states.forEach((state, index) => {
    const [edge, control] = [pick(['', '', 'N']), pick(['', 'R', 'R', 'S'])];
    const source = index && random(2) ? add('OR2', `.A(${pick(states.slice(0, index))}), .B(scan_en)`) : 'rst_n';
    const pins = `.CK${edge}(${pick(clocks)}), .D(${pick(nets)}), .Q(${state})${control && `, .${control}N(${source})`}`;
    lines.push(`DFF${edge}${control} r${index} (${pins});`);
  });
  const text = `module top (input c1, c2, rst_n, scan_en, a, b, output y);\n${lines.join('\n')}\nassign y = ${nets.at(-1)};\nendmodule`;
  return { name: `seed ${seed}`, text, given: {} };
}

const designs = [
  // A constant that a register holds is the user's to set up.
  ...ruleExamples().flatMap(({ rule, kind, text, given }) =>
    rule === 'test-mode-from-register' ? [] : { name: `${rule}, ${kind}`, text, given },
  ),
  ...Array.from({ length: IS_LONG ? 600 : 40 }, (_, seed) => randomDesign(seed)),
];

test.each([{}, { depth: 2 }, { faultModel: 'transition' }, { faultModel: 'transition', launch: 'shift' }])(
  'after `fix` and `insert`, the patterns of %o pass, and fail with each stuck-at fault that they claim',
  async (options) => {
    const troubles: string[] = [];
    let tested = 0;
    for (const { name, text, given } of designs) {
      const prepared = async () => {
        const fixed = await runJob('fix', text, {}, given);
        return runJob('atpg', (await runJob('insert', fixed.text, {}, given)).text, options, given);
      };
      const { graded } = await prepared().catch((error) => (expect(error).toBeInstanceOf(InputError), {}));
      if (!graded?.session.scan.scan.hasScan) continue;
      const { session, vectors, coverage } = graded;
      const { design } = session.scan;
      const program = serialProgram(design, toProgram(session, vectors, []));
      const { mismatches, unknowns } = replay(program);
      if (mismatches + unknowns) troubles.push(`${name}: ${mismatches} wrong, ${unknowns} unknown`);
      coverage.faults.representatives.forEach((fault, group) => {
        if (options.faultModel || coverage.classes[group] > FaultClass.implied) return;
        // The chain test is credited with a scan enable that is stuck off. That misses only where the logic mimics the shift.
        if (coverage.classes[group] === FaultClass.implied && pinName(design, fault >> 1).endsWith('/SE')) return;
        // With the gate that holds a latch open broken, the latch's gate and data race, and races are judged in the good circuit.
        if (options.depth && pinName(design, fault >> 1).includes('_open/')) return;
        const result = replay(program, { fault });
        if (!result.mismatches && !result.unknowns)
          troubles.push(`${name}: ${pinName(design, fault >> 1)} at ${fault & 1} escapes`);
      });
      tested++;
    }
    expect(tested).toBeGreaterThan(designs.length / 2);
    expect(troubles).toEqual([]);
  },
);
