import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { locationOf } from '../formats/source.js';
import { runJob } from '../testing/fixture.js';
import { SDC, SDF, TIMED } from '../testing/timed-example.js';

const liberty = readFileSync(new URL('../../../examples/tiny.lib', import.meta.url), 'utf8');
const time = async (files: Record<string, string>, options = {}, text = TIMED) =>
  (
    await runJob(
      'timing',
      text,
      { ...Object.fromEntries(Object.keys(files).map((key) => [key, key])), ...options },
      { liberty, files },
    )
  ).data;
const slackAt = ({ endpoints }, pin: string) => endpoints.find((each) => each.pin === pin)?.slack;
const refusal = (files: Record<string, string>) =>
  time(files).then(
    () => 'accepted',
    ({ at, message }) => `${locationOf(at).line}: ${message}`,
  );
const warningsOf = async (files: Record<string, string>) =>
  (await time(files)).diagnostics.map(({ line, message }) => `${line}: ${message}`);

test('SDF: escaped names, wires, conditions, increments and the time scale add up', async () => {
  // Rising: clock to Q 0.3, the wire 0.2, the worse condition 0.7, the increment 1, and setup 0.1.
  const data = await time({ sdf: SDF }, { period: 5 });
  expect(slackAt(data, 'last/D')).toBeCloseTo(5 - 2.3, 9);
  expect(data).toMatchObject({ delaySource: 'sdf', periodSource: 'given', diagnostics: [], annotation: { unmatched: 0 } });
  expect(data.annotation.arcs.annotated).toBeLessThan(data.annotation.arcs.total);
});

test('SDC: units, variables, a generated clock, exceptions and uncertainty', async () => {
  const data = await time({ sdf: SDF, sdc: SDC });
  expect([data.clocks, data.diagnostics]).toEqual([
    [
      { name: 'fast', period: 5 },
      { name: 'slow', period: 10 },
    ],
    [],
  ]);
  // Only the rise of b[1] is left with one cycle: input 0.1, the gate 1.1, setup 0.1, uncertainty 0.05, and 0.3 of latency to gain.
  expect(slackAt(data, 'last/D')).toBeCloseTo(5 - 1.35 - 0.007 + 0.307, 9);
  const later = await time({ sdf: SDF, sdc: `${SDC}set_false_path -from b*` });
  expect(slackAt(later, 'last/D')).toBeCloseTo(10 - 2.3 - 0.05 + 0.3, 9);
});

test('with no constraints, the period is the longest path plus 10%, and the result says so', async () => {
  const { data } = await runJob('timing', 'INPUT(a)\nOUTPUT(y)\nq = DFF(y)\nn = NOT(q)\ny = AND(a, n)\n');
  expect(data).toMatchObject({
    delaySource: 'unit',
    periodSource: 'assumed',
    period: expect.closeTo(2.2),
    worstSlack: expect.closeTo(0.2),
  });
  expect(data.notes.join(' ')).toMatch(/unit model.*longest path plus 10%: 2.200 ns/);
  // All but the faults of the input a and of its pin.
  expect([data.criticalFaults, data.timedFaults]).toEqual([14, 18]);
});

test('nothing in an SDC file is run, and what is not supported is a warning at its line', async () => {
  const sdc =
    'create_clock -period 5 clk\nexec rm x\nset a [open y]\nset_load $a y\nforeach p {a} { puts $p }\nset_false_path -from nowhere\nset_load -odd 1 y';
  expect(await warningsOf({ sdc })).toEqual([
    "2: 'exec' is not supported, so this command is ignored.",
    "3: 'open' is not supported, so this command is ignored.",
    "4: The variable 'a' is not set, so this command is ignored.",
    "5: 'foreach' is not supported, so this command is ignored.",
    "6: No clock or port or pin or cell matches 'nowhere'.",
    "7: The option '-odd' is not supported, so this command is ignored.",
  ]);
  expect(await warningsOf({ sdc: `set a xx\n${'set a $a$a\n'.repeat(40)}` })).toContainEqual(
    expect.stringMatching(/^2\d: .* is too long/),
  );
  expect(await warningsOf({ sdc: `set a y\n${'set a [get_ports $a]\n'.repeat(9000)}set_load 1 $a` })).toContainEqual(
    expect.stringMatching(/too long/),
  );
});

test('a file that is cut short, or is for another design, is refused at a line', async () => {
  for (let length = 11; length < SDF.length; length += 7)
    expect(await refusal({ sdf: SDF.slice(0, length) })).toMatch(/^\d: .*(cut short|never closed|Expected)/);
  expect(await refusal({ sdc: SDC.slice(0, SDC.indexOf('rst_n}')) })).toBe(
    '6: This brace is never closed: is the file cut short?',
  );
  expect(await refusal({ sdf: SDF.replace(/INSTANCE (\*|mix)/g, 'INSTANCE u9').replace('"top"', '"cpu"') })).toMatch(
    /^3: .*no delay for any cell of top. It is for 'cpu'/,
  );
  expect(await warningsOf({ sdf: SDF.replace('XOR2_1', 'AND2_1').replace('mix.A', 'mix.Z') })).toEqual([
    "2: The netlist has no cell pin or port 'mix/Z'.",
    "5: 'mix' is a XOR2_1 in the netlist, and a 'AND2_1' here.",
  ]);
});

test('suggestions and insertion can keep scan off critical paths', async () => {
  const text = 'INPUT(a)\nOUTPUT(y)\np = DFF(n3)\nq = DFF(a)\nn1 = XOR(p, q)\nn2 = NOT(n1)\nn3 = NOT(n2)\ny = BUFF(p)\n';
  const selected = async (avoidCritical: boolean) =>
    (await runJob('select', text, { count: 2, avoidCritical })).data.selected.sort();
  expect([await selected(false), await selected(true)]).toEqual([['p', 'q'], ['q']]);
  expect((await runJob('insert', text, { avoidCritical: true })).data.scanned).toBe(1);
});
