import { expect } from 'vitest';
import { cosimulate, netlistOf, provesEqual, type Cosimulation } from '../support/equivalence.js';
import { scratch, testWith } from '../support/tools.js';

const file = scratch();
const design = (name: string, ports: string, body: string) =>
  netlistOf(`${name}.v`, `module top(input ck, input [1:0] a, output y${ports}); ${body} endmodule`, 'top', file);
const plain = design('plain', '', 'reg q; always @(posedge ck) q <= q ^ a[0]; assign y = q & a[1];');
const muxed = design('muxed', ', input t', 'reg q; always @(posedge ck) q <= t ? a[1] : q ^ a[0]; assign y = q & a[1];');
const falling = design('falling', '', 'reg q; always @(negedge ck) q <= q ^ a[0]; assign y = q & a[1];');

testWith('yosys', 'berkeley-abc')('the proof heeds held inputs and clock edges', () => {
  expect(provesEqual(plain, muxed, { held: { t: 0 } }, file)).toBe(true);
  expect(provesEqual(plain, muxed, {}, file)).toBe(false);
  expect(provesEqual(plain, falling, {}, file)).toBe(false);
  const [and, first] = [design('and', '', 'assign y = &a;'), design('first', '', 'assign y = a[0];')];
  expect([0, 1].map((level) => provesEqual(and, first, { held: { 'a[1]': level } }, file))).toEqual([false, true]);
  const gated = (name: string, enable: string) =>
    design(name, '', `reg q; wire g = ck & ${enable}; always @(posedge g) q <= a[0]; assign y = q;`);
  expect(provesEqual(gated('one', 'a[1]'), gated('same', '~(~a[1])'), {}, file)).toBe(true);
  expect(provesEqual(gated('one', 'a[1]'), gated('other', '~a[1]'), {}, file)).toBe(false);
});

testWith('yosys', 'iverilog')('co-simulation sees a difference only where there is one', () => {
  const cycle = [{ ck: 1 }, { ck: 0 }];
  const setup: Cosimulation = { clocking: [cycle, cycle], cycles: 50 };
  expect(cosimulate(plain, muxed, { ...setup, held: { t: 0 } }, file)).toEqual({ compared: 50, mismatches: 0 });
  expect(cosimulate(plain, muxed, setup, file).mismatches).toBeGreaterThan(0);
});
