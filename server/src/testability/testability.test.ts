import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { seeded } from '../../../test/support/generated.mjs';
import { testWith } from '../../../test/support/tools.js';
import { runJob } from '../testing/fixture.js';

const measured = async (text: string, given = {}) =>
  Object.fromEntries((await runJob('measure', text, {}, given)).data.nets.map((net) => [net.name, net]));

/** SCOAP straight from Goldstein's rules, with every flip-flop as an input and an output. */
function byDefinition(bench: string) {
  const lines = [...bench.matchAll(/^(?:(\S+) *= *)?(\w+)\((.*)\)/gm)].map(([, name, kind, list]) => ({
    name,
    kind,
    from: list.split(/, */),
  }));
  const gates = lines.filter(({ name, kind }) => name && kind !== 'DFF');
  const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);
  const passing = (kind: string) => (/AND|NOT|BUF/.test(kind) ? 1 : 0);
  const control = (net: string, value: number): number => {
    const gate = gates.find(({ name }) => name === net);
    if (!gate) return 1;
    const plain = /^N/.test(gate.kind) ? 1 - value : value;
    const costs = gate.from.map((input) => control(input, plain));
    return 1 + (plain === passing(gate.kind) ? sum(costs) : Math.min(...costs));
  };
  const observe = (net: string): number => {
    if (lines.some(({ kind, from }) => /OUTPUT|DFF/.test(kind) && from[0] === net)) return 0;
    const readers = gates.filter(({ from }) => from.includes(net));
    return Math.min(
      ...readers.map(
        ({ name, kind, from }) =>
          observe(name) + 1 + sum(from.filter((input) => input !== net).map((input) => control(input, passing(kind)))),
      ),
    );
  };
  const nets = lines.flatMap(({ name, kind, from }) => name ?? (kind === 'INPUT' ? from : []));
  return Object.fromEntries(nets.map((net) => [net, { cc0: control(net, 0), cc1: control(net, 1), co: observe(net) }]));
}

testWith('corpus').each(['iscas85/bench/c17.bench', 'iscas89/bench/s27.bench', 'iscas89/bench/s298.bench'])(
  'SCOAP of %s follows from the definitions',
  async (name) => {
    const bench = readFileSync(join(process.env.SCANLENS_CORPUS, name), 'utf8');
    const [ours, expected] = [await measured(bench), byDefinition(bench)];
    expect(Object.keys(ours).sort()).toEqual(Object.keys(expected).sort());
    expect(ours).toMatchObject(expected);
    expect(ours).not.toMatchObject(byDefinition(bench.replace('= NAND(', '= NOR(')));
  },
);

test('a library cell is one gate, priced by its prime implicants, and a tied net is impossible and not just hard', async () => {
  const nets = await measured(
    "module top (input a, b, c, output y, z); AND2 u (.A(a), .B(b), .Z(s)); MUX2 m (.A(a), .B(c), .S(s), .Z(y)); AND2 t (.A(c), .B(1'b0), .Z(z)); endmodule",
  );
  // The cheapest way to a 1 sets both data inputs, and leaves the select alone.
  expect(nets.y).toMatchObject({ cc0: 3, cc1: 3 });
  expect(nets.s).toMatchObject({ cc0: 2, cc1: 3, co: 3 });
  expect(nets.z).toMatchObject({ cc0: 2, cc1: null });
});

test('sequential SCOAP counts the flip-flops on the way, around loops too', async () => {
  const nets = await measured('INPUT(a)\nOUTPUT(r)\np = DFF(a)\nq = DFF(n)\nn = OR(p, q)\nr = DFF(q)\n');
  expect(nets.a).toMatchObject({ sc0: 0, sc1: 0, so: null });
  expect(nets.q).toMatchObject({ sc0: null, sc1: 2, so: 1 });
  expect(nets.r).toMatchObject({ sc1: 3, so: 0 });
});

test('STAFAN gives the probabilities of a tree', async () => {
  const { a, n, y } = await measured('INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nn = NAND(a, b)\ny = AND(n, c)\n');
  for (const [value, expected] of [
    [n.c1, 0.75],
    [y.c1, 0.375],
    [y.b0, 1],
    [n.b1, 0.5],
    [a.b0, 0.25],
    [a.b1, 0.25],
  ])
    expect(value).toBeCloseTo(expected, 1);
});

test('the method cycles leaves no cycle but self-loops, and no pick can be spared', async () => {
  for (let seed = 1; seed <= 40; seed++) {
    const random = seeded(seed);
    const senders = Array.from({ length: 12 }, () => [random(12), random(12)]);
    const bench = `INPUT(a)\nOUTPUT(q0)\n${senders.map(([x, y], index) => `q${index} = DFF(d${index})\nd${index} = AND(a, q${x}, q${y})`).join('\n')}`;
    const picks = (await runJob('select', bench, { method: 'cycles' })).data.selected.map((name) => Number(name.slice(1)));
    const hasCycle = (cut: number[]) => {
      let left = [...senders.keys()].filter((node) => !cut.includes(node));
      for (let round = 0; round < 12; round++)
        left = left.filter((node) => senders[node].some((sender) => sender !== node && left.includes(sender)));
      return left.length > 0;
    };
    expect(hasCycle(picks)).toBe(false);
    expect(picks.map((spared) => hasCycle(picks.filter((pick) => pick !== spared)))).not.toContain(false);
  }
});
