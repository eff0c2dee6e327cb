// A plain three-valued simulator tries every pattern on small random circuits, and every verdict must match it.
import { expect, test } from 'vitest';
import { runJob } from '../../server/src/testing/fixture.js';
import { seeded } from '../support/generated.mjs';
import { IS_LONG } from '../support/tools.js';

const X = 0.5;
const KINDS = ['AND', 'NAND', 'OR', 'NOR', 'XOR', 'XNOR', 'NOT', 'BUFF'];

function randomCircuit(seed: number) {
  const random = seeded(seed);
  const inputs = ['a', 'b', 'c'].slice(0, 1 + random(3));
  const states = ['p', 'q', 'r'].slice(0, random(4));
  const nets = [...inputs, ...states, ...(seed % 4 === 0 ? ['floating'] : [])];
  const gates = Array.from({ length: 4 + random(14) }, (_, index) => {
    const kind = KINDS[random(8)];
    const gate = {
      name: `g${index}`,
      kind,
      from: Array.from(
        { length: /NOT|BUFF/.test(kind) ? 1 : 2 + random(2) },
        () => nets[nets.length - 1 - random(1 + random(nets.length))],
      ),
    };
    nets.push(gate.name);
    return gate;
  });
  const late = () => gates[gates.length - 1 - random(Math.min(6, gates.length))].name;
  const [outputs, next] = [[...new Set([gates.at(-1).name, late()])], states.map(late)];
  const lines = [
    ...inputs.map((name) => `INPUT(${name})`),
    ...outputs.map((name) => `OUTPUT(${name})`),
    ...states.map((name, index) => `${name} = DFF(${next[index]})`),
  ];
  return {
    inputs,
    states,
    gates,
    outputs,
    next,
    text: [...lines, ...gates.map(({ name, kind, from }) => `${name} = ${kind}(${from.join(', ')})`)].join('\n'),
  };
}
type Circuit = ReturnType<typeof randomCircuit>;

/** Returns the value on every pin, by ScanLens's name for it, with `stuck` forced on one. */
function simulate({ inputs, states, gates, outputs, next }: Circuit, given: number[], site = '', stuck = 0) {
  const pins = new Map<string, number>();
  const at = (pin: string, value: number) => pins.set(pin, pin === site ? stuck : value).get(pin);
  const nets = new Map([['floating', X]]);
  [...inputs, ...states].forEach((name, index) => nets.set(name, at(index < inputs.length ? name : `${name}/Q`, given[index])));
  for (const { name, kind, from } of gates) {
    const values = from.map((net, index) => at(`${name}/A${from.length > 1 ? index + 1 : ''}`, nets.get(net)));
    const plain =
      kind[0] === 'X'
        ? values.includes(X)
          ? X
          : values.reduce((a, b) => a ^ b)
        : kind.endsWith('OR')
          ? Math.max(...values)
          : Math.min(...values);
    nets.set(name, at(`${name}/Y`, /^X?N/.test(kind) ? 1 - plain : plain));
  }
  const seen = outputs.map((name) => at(name, nets.get(name)));
  const captured = states.map((name, index) => at(`${name}/D`, nets.get(next[index])));
  return { pins, captured, response: [...seen, ...captured] };
}

const everyVector = (width: number) =>
  Array.from({ length: 2 ** width }, (_, row) => Array.from({ length: width }, (_, bit) => (row >> bit) & 1));

function hasTest(circuit: Circuit, pin: string, stuck: number, launch: string | undefined) {
  const { inputs, states } = circuit;
  const shows = (vector: number[]) => {
    const faulty = simulate(circuit, vector, pin, stuck).response;
    return simulate(circuit, vector).response.some((value, index) => Math.abs(value - faulty[index]) === 1);
  };
  const vectors = everyVector(inputs.length + states.length);
  if (!launch) return vectors.some(shows);
  return vectors.some((first) => {
    const { pins, captured } = simulate(circuit, first);
    const launched = {
      capture: [captured],
      shift: [0, 1].map((bit) => [bit, ...first.slice(inputs.length)].slice(0, states.length)),
      enhanced: everyVector(states.length),
    }[launch];
    return (
      pins.get(pin) === stuck &&
      launched.some((state) => everyVector(inputs.length).some((second) => shows([...second, ...state])))
    );
  });
}

test.each([undefined, 'capture', 'shift', 'enhanced'])('every verdict equals enumeration, with launch %s', async (launch) => {
  const classes = new Set<string>();
  let controlDiffers = 0;
  for (let seed = 1; seed <= (IS_LONG ? 400 : launch ? 30 : 120); seed++) {
    const circuit = randomCircuit(seed);
    const { output } = await runJob('atpg', circuit.text, launch ? { faultModel: 'transition', launch } : {});
    for (const { pin, fault, class: verdict } of JSON.parse(output('.faults.json')).faults) {
      const stuck = /1|fall/.test(fault) ? 1 : 0;
      const isTestable = hasTest(circuit, pin, stuck, launch);
      expect(verdict === 'DT', `seed ${seed}: ${pin} ${fault} is ${verdict}`).toBe(isTestable);
      expect(verdict).not.toBe('ND');
      // Undetectable means that no way of launching could find a test.
      if (!isTestable && !circuit.text.includes('floating'))
        expect(verdict === 'UD', `seed ${seed}: ${pin} ${fault}`).toBe(!hasTest(circuit, pin, stuck, launch && 'enhanced'));
      if (seed < 10 && hasTest(circuit, pin, 1 - stuck, launch) !== isTestable) controlDiffers++;
      classes.add(verdict);
    }
  }
  expect([...classes]).toEqual(expect.arrayContaining(['DT', 'UD', 'AU']));
  // The control: asking about the opposite fault does give other verdicts.
  expect(controlDiffers).toBeGreaterThan(0);
});
