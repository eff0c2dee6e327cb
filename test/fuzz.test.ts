// Mutates valid inputs. Whatever comes of one, it must be a result or an `InputError`, and every place must lie in its file.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { decodeText } from '../server/src/formats/decode.js';
import { indexLiberty } from '../server/src/formats/liberty/parse.js';
import { InputError, SourceFile } from '../server/src/formats/source.js';
import { parseFileList } from '../server/src/formats/verilog/file-list.js';
import { Library } from '../server/src/netlist/library/library.js';
import { findingsOf, runJob } from '../server/src/testing/fixture.js';
import { ruleExamples } from '../server/src/testing/rule-examples.js';
import { SDC, SDF, TIMED } from '../server/src/testing/timed-example.js';
import { readConfiguration } from '../server/src/workspace/configuration.js';
import { seeded } from './support/generated.mjs';
import { IS_LONG, ROOT } from './support/tools.js';

const read = (path: string) => readFileSync(`${ROOT}/${path}`, 'utf8');
const MUTATIONS = IS_LONG ? 100_000 : 1000;
const liberty = read('examples/tiny.lib');
const SMALL =
  'module top (input clk, se, si, d, output so); SDFF a (.CK(clk), .SE(se), .SI(si), .D(d), .Q(n)); SDFF b (.CK(clk), .SE(se), .SI(n), .D(n), .Q(so)); endmodule';
const ODD_VERILOG = `\`define W(n) [n-1:0]
\`ifdef W
\`include "header.vh"
\`endif
module top #(parameter N = 2) (input \`W(N) a, inout p, output [0:3] y); supply1 v; wand w; tri1 t;
  assign {y[0], y[1+:2]} = {N{a[0] ^ ~&a}} | (a == 2'b1x ? 3'hz : N << 1), w = v;
  leaf #(.K(N * 2)) u [1:0] (a, y[3]); udp (t, a[0], a[1]); bufif1 #(1, 2) (p, a[0], w); defparam u.K = 3;
endmodule
\`celldefine
module leaf (input c, output reg q); parameter K = 1; always @(posedge c) if (K) q <= ~q; specify $setuphold(c, q, 1, 1, , , , d, e); endspecify endmodule
primitive udp (q, c, d); output q; reg q; input c, d; table r 0 : ? : 0; (01) 1 : ? : 1; ? * : ? : -; endtable endprimitive`;
const ODD_LIBERTY = `library (l) { type (t) { bit_width : 2; } /* c */ cell (A) { ff_bank (S, N, 2) { clocked_on : C; next_state : "D' + S ^ 1"; clear : C; } pin (C) { direction : input }
  bus (D) { bus_type : t; direction : input; } bundle (Q) { members (X, Y); direction : output; function : S; three_state : "!C"; pin (X) { timing () { values ("1, 2", \\\n "3"); } } } }
  cell (B) { statetable ("C E", "M") { table : "R L/H : - : L/H, ~R - : - : N"; } pin (C, E) { direction : input; } pin (G) { direction : output; state_function : "C * M"; } } }`;

function mutated(text: string, random: (bound: number) => number) {
  let tokens = text.match(/\w+|\s+|[^]/g);
  const oddities = [
    '0',
    '-1',
    '999999999',
    '4294967296',
    '\\',
    '`',
    '"',
    "'",
    '(',
    ')',
    '{',
    '}',
    '[',
    ']',
    ';',
    ',',
    '/*',
    '(*',
    '\0',
    '\r',
    'é',
    'constructor',
    '__proto__',
  ];
  for (let count = 1 + random(3); count > 0; count--) {
    const [at, from, size] = [random(tokens.length + 1), random(tokens.length + 1), 1 + random(random(4) ? 2 : 20)];
    const words = tokens.filter((token) => /^\w/.test(token));
    const wordAt = tokens.findIndex((token, index) => index >= at && /^\w/.test(token));
    const choice = random(12);
    if (choice < 2) tokens.splice(at, size);
    else if (choice < 4) tokens.splice(at, 0, ...tokens.slice(from, from + size));
    else if (choice < 6) tokens.splice(at, random(2), oddities[random(oddities.length)]);
    else if (choice < 7) tokens = tokens.slice(0, at);
    else if (wordAt >= 0) tokens[wordAt] = words[random(words.length)];
  }
  return tokens.join('');
}

/** Reads a netlist, and now and then runs another job on it too. */
async function netlist(text: string, index: number) {
  const given = { liberty, files: { 'header.vh': '`define H 1' } };
  for (const { line, column } of findingsOf(text, given)) expect(line >= 1 && column >= 1).toBe(true);
  if (index % 4 === 0)
    await runJob(
      ['atpg', 'fix', 'insert', 'measure'][(index / 4) % 4],
      text,
      (index / 4) % 4 ? {} : { force: true, depth: 1 + (index % 3) },
      given,
    );
}

async function written(ending: string) {
  return [
    (await runJob('atpg', SMALL)).output(ending),
    (await runJob('atpg', SMALL, { faultModel: 'transition' })).output(ending),
  ];
}

const graded = (name: string) => (text: string) => runJob('grade', SMALL, { patterns: name }, { files: { [name]: text } });

const READERS = {
  Verilog: [
    [
      read('examples/accumulator.v'),
      read('examples/timer.v'),
      ...Array(20).fill(ODD_VERILOG),
      ...ruleExamples().map(({ text }) => text),
    ],
    netlist,
  ],
  bench: [['# c\nINPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(a)\nq = DFF(n)\nn = NAND(a, q, b)\nm = NOT(n)\ny = XOR(m, b)\n'], netlist],
  Liberty: [
    [liberty, ODD_LIBERTY],
    (text: string) => {
      const library = new Library([indexLiberty(new SourceFile('l.lib', text))]);
      findingsOf(
        `module top; ${library
          .names()
          .map((name, index) => `\\${name} u${index} ();`)
          .join(' ')} endmodule`,
        { liberty: text },
      );
    },
  ],
  STIL: [await written('.stil'), graded('p.stil')],
  'JSON patterns': [await written('.json'), graded('p.json')],
  SDF: [[SDF], (text: string) => runJob('timing', TIMED, { sdf: 'a.sdf' }, { liberty, files: { 'a.sdf': text } })],
  SDC: [[SDC], (text: string) => runJob('timing', TIMED, { sdc: 'a.sdc' }, { liberty, files: { 'a.sdc': text } })],
  'file list': [
    ['+incdir+a+b +define+X=1 // c\n-f other.f -v "a b.v" -y $HOME/x ${HOME}/y.v'],
    (text: string) => parseFileList(new SourceFile('a.f', text), { HOME: '/' }),
  ],
  configuration: [
    [
      '{ "version": 1, /* c */ "clocks": ["a", { "port": "b", "off": 1 }], "constants": { "c": 0 }, "rules": { "x-source": "off" }, "waivers": [{ "rule": "x-source", "at": "*", "reason": "r" }] }',
    ],
    (text: string) => readConfiguration(new SourceFile('scanlens.json', decodeText(Buffer.from(text)).text)),
  ],
} as Record<string, [string[], (text: string, index: number) => unknown]>;

test.each(Object.entries(READERS))(`%s survives ${MUTATIONS} mutations`, async (_, [samples, use]) => {
  const random = seeded(1);
  let refused = 0;
  for (let index = 0; index < MUTATIONS; index++) {
    const text = mutated(samples[random(samples.length)], random);
    try {
      await use(text, index);
    } catch (error) {
      if (!(error instanceof InputError) || /would not read back/.test(error.message))
        throw new Error(`Mutation ${index}: ${error.stack}\n${text}`, { cause: error });
      expect(!error.at || (error.at.start >= 0 && error.at.start <= error.at.file.text.length + 100)).toBe(true);
      refused++;
    }
  }
  expect(refused).toBeLessThan(MUTATIONS);
});

test('every prefix of the example is read without a crash, and only the whole is free of syntax errors', () => {
  const text = read('examples/accumulator.v').trimEnd();
  const clean = [];
  for (let length = text.indexOf('module') + 1; length <= text.length; length++) {
    if (!findingsOf(text.slice(0, length), { liberty }).some(({ rule }) => rule === 'syntax')) clean.push(length);
  }
  expect(clean).toEqual([text.length]);
});
