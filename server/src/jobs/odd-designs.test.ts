// The examples of the rules are a collection of odd designs: loops, latches, buses, broken chains, generated clocks.
import { expect, test } from 'vitest';
import { InputError } from '../formats/source.js';
import { runJob } from '../testing/fixture.js';
import { ruleExamples } from '../testing/rule-examples.js';
import { formatReport } from './format-report.js';
import { JOBS } from './index.js';

const BOTH_EDGES = `module top (input clk, input [1:0] a, output reg q, output y);
  reg r;
  always @(posedge clk) q <= a[0] ^ r;
  always @(negedge clk) r <= a[1] & q;
  assign y = r | q;
endmodule`;
const designs = [
  ...ruleExamples().map(({ rule, kind, text, given }) => ({ name: `${rule}, ${kind}`, text, given })),
  { name: 'empty', text: 'module top; endmodule', given: {} },
  { name: 'always blocks', text: BOTH_EDGES, given: {} },
];
const step = process.env.SCANLENS_VERIFY === '1' ? 1 : 5;

test.each(JOBS.map(({ id, outputs = {} }, index) => [id, Object.keys(outputs), index]))(
  '%s gives a result, or a reason at a line of the design',
  async (id, endings, index) => {
    const troubles: string[] = [];
    for (const { name, text, given } of designs.filter((_, place) => (place + index) % step === 0)) {
      const attempt = async (work: () => unknown) => {
        try {
          await work();
        } catch (error) {
          if (!(error instanceof InputError)) troubles.push(`${name}: ${error.stack.split('\n').slice(0, 3).join(' ')}`);
          else if (error.at?.file.path === 'top.v' && error.at.file.text !== text) troubles.push(`${name}: misplaced`);
        }
      };
      await attempt(async () => {
        const { report, write, output } = await runJob(id, text, id === 'grade' ? { random: 9 } : {}, given);
        troubles.push(
          ...(formatReport(report).match(/.*\b(NaN|undefined(?! cell)|Infinity)\b.*/g) ?? []).map((line) => `${name}: ${line}`),
        );
        for (const ending of write ? endings : []) await attempt(() => output(ending));
      });
    }
    expect(troubles).toEqual([]);
  },
);
