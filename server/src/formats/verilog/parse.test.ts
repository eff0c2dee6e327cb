import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { messagesOf } from '../../testing/fixture.js';
import { SourceFile } from '../source.js';
import { parseVerilog } from './parse.js';
import { planReuse } from './reuse.js';
import { OPEN, type Unit } from './unit.js';

/** Everything in a unit, with names spelled out, since the two readers may number them differently. */
function dump(unit: Unit) {
  const { names, instances, connections, declarations } = unit;
  const nameOf = (id: number) => (id < 0 ? id : names.get(id));
  const plain = (value: unknown) =>
    JSON.parse(JSON.stringify(value, (key, each) => (/^(name|pin)$/.test(key) ? nameOf(each) : each)));
  const columns = (table: object) =>
    Object.entries(table).map(([key, list]) => [
      key,
      Array.from(list.view(), (each: number) => (/^(name|type|pin|net)$/.test(key) ? nameOf(each) : each)),
    ]);
  return {
    modules: plain(unit.modules),
    problems: unit.problems.map(({ at, message }) => [at.start, at.end, message]),
    tables: [columns(instances), columns(connections), columns({ name: declarations.name, at: declarations.at })],
    declarators: plain(Array.from(declarations.declarator.view(), (index) => unit.declarators[index])),
    expressions: plain(
      [...connections.net.view().keys()].filter((row) => connections.net.get(row) < OPEN).map((row) => unit.expressionOf(row)),
    ),
  };
}

test('the scanner and the grammar read the same thing, from good text and from damaged text', () => {
  const name = fc.constantFrom('a', 'n_1', 'w$', '\\a[0] ', '\\wire\n', '\\1x ', 'NAND2', 'and', 'int', 'wire');
  const index = fc.constantFrom('[3]', '[ 7 : 0 ]', '[0:0]', '[1+:2]', '[1_0]', '[4294967296]', '', '', '');
  const part = fc.oneof(
    fc.tuple(name, index).map((each) => each.join('')),
    fc.constantFrom("1'b0", "4 'hx", "2'b2", '5', "'1", '~a'),
  );
  const value = fc.oneof(
    part,
    part,
    fc.array(part, { minLength: 1, maxLength: 3 }).map((parts) => `{ ${parts.join(' , ')} }`),
  );
  const connection = fc.oneof(
    fc.tuple(name, fc.oneof(value, fc.constant(''))).map(([pin, net]) => `. ${pin} ( ${net} )`),
    value,
  );
  const statement = fc.oneof(
    fc
      .tuple(name, fc.oneof(name, fc.constant('')), fc.array(connection, { maxLength: 3 }))
      .map(([type, instance, list]) => `${type} ${instance} ( ${list.join(' , ')} ) ;`),
    fc
      .tuple(fc.constantFrom('wire', 'input', 'output', 'output reg'), index, fc.array(name, { minLength: 1, maxLength: 3 }))
      .map(([kind, range, list]) => `${kind} ${range} ${list.join(' , ')} ;`),
    fc.tuple(value, value).map(([target, source]) => `assign ${target} = ${source} ;`),
  );
  const gap = fc.constantFrom(' ', ' ', '', '\r\n', '\t', ' /* c */ ', ' // c\n', ' (* a = "*)" *) ');
  const text = fc
    .tuple(fc.array(statement, { maxLength: 5 }), fc.array(gap, { minLength: 1, maxLength: 7 }), fc.nat(900))
    .map(([statements, gaps, damage]) => {
      const body = statements
        .join(' ')
        .split(' ')
        .map((word, place) => word + (/^\\|\w$/.test(word) ? ' ' : '') + gaps[place % gaps.length])
        .join('');
      return `module m; ${body.slice(0, damage)}${body.slice(damage + 1)} endmodule`;
    });
  let instances = 0;
  fc.assert(
    fc.property(text, (source) => {
      const [fast, slow] = [false, true].map((withoutScanner) => parseVerilog(new SourceFile('m.v', source), { withoutScanner }));
      instances += fast.instances.name.length;
      expect(dump(fast)).toEqual(dump(slow));
    }),
    { seed: 1, numRuns: 2500 },
  );
  expect(instances).toBeGreaterThan(300);
});

test('reparsing from an earlier version gives what a fresh parse does', () => {
  const line = (index: number) =>
    index % 97 === 0
      ? `assign w${index} = n${index - 1};`
      : index % 53 === 0
        ? `wire [3:0] bus${index}; INV c${index} (.A(1'b0), .Z(bus${index}[1]));`
        : `wire n${index};\n  NAND2 \\gate[${index}] (.A(n${index - 1}), .B(n${index >> 1}), .Z(n${index}));`;
  const original = `module m (n0);\ninput n0;\n${Array.from({ length: 700 }, (_, index) => line(index + 1)).join('\n')}\nendmodule\n`;
  const typed = fc.constantFrom('', 'x', ';', '/*', '*/', '\\', 'wire q;', 'endmodule module k;', '`define A B\n', '//', '(');
  const edit = fc.tuple(fc.nat(original.length), fc.constantFrom(0, 1, 7, 300), typed);
  let kept = 0;
  fc.assert(
    fc.property(fc.array(edit, { minLength: 1, maxLength: 4 }), (edits) => {
      let text = original;
      let earlier = parseVerilog(new SourceFile('m.v', text));
      for (const [at, removed, added] of edits) {
        text = text.slice(0, at) + added + text.slice(at + removed);
        kept += planReuse(earlier, text)?.blocks.size ?? 0;
        earlier = parseVerilog(new SourceFile('m.v', text), { earlier });
      }
      expect(JSON.stringify(dump(earlier))).toBe(JSON.stringify(dump(parseVerilog(new SourceFile('m.v', text)))));
    }),
    { seed: 1, numRuns: 100 },
  );
  expect(kept).toBeGreaterThan(1000);
});

describe('syntax errors', () => {
  const inModule = (body: string) => messagesOf(`module top (input a, output y);\n${body}\nendmodule`);

  test.each([
    ['INV u1 (.A(a), .Z(n))\nINV u2 (.A(n), .Z(y));', "2 syntax: Expected ';' after ')'."],
    ['INV u1 (.A(a) .Z(y));', "2 syntax: Expected ')', but found '.'."],
    ['INV u1 (.A(a), .Z(y));\n/* never', '3 syntax: This comment is never closed.'],
    ["assign y = 2'b12;", "2 syntax: '2'b12' is not a valid number."],
    ['wire [3:0] w;\nassign y = w[4];', '3 syntax: This is outside the range of w.'],
    ['assign y = `NOPE a;', '2 syntax: The macro `NOPE is not defined.'],
    ['and (y);', "2 syntax: 'and' cannot have 1 terminal."],
  ])('%j', (body, message) => {
    expect(inModule(body)).toContain(message);
  });

  test('a missing semicolon costs one message, and neither instance', () => {
    expect(inModule('INV u1 (.A(a), .Z(n))\nINV u2 (.A(n), .Z(y));')).toHaveLength(1);
  });

  test('a file that is cut short says so', () => {
    expect(messagesOf('module top (input a);\nINV u1 (.A(')).toContain(
      '1 syntax: This module has no end: is the file cut short?',
    );
  });

  test('errors in an included file, and after one, are located in their own files', () => {
    const files = { 'cells.vh': '\n\nINV u1 (.A(a) .Z(y));\n' };
    expect(
      messagesOf('module top (input a, output y);\n`include "cells.vh"\nwire 3;\nendmodule', { files }).map((each) =>
        each.slice(0, 8),
      ),
    ).toEqual(['3 syntax', '3 syntax']);
  });
});

describe('hostile text is refused at its line', () => {
  const doubling = (count: number, line: (level: number) => string) =>
    Array.from({ length: count }, (_, level) => line(level + 1)).join('\n');

  test.each([
    [
      'a macro bomb',
      `\`define M0 x\n${doubling(40, (level) => `\`define M${level} \`M${level - 1} \`M${level - 1}`)}\nmodule top; \`M40 endmodule`,
      /^42 syntax: Macros and includes add over/,
    ],
    ['a recursive macro', '`define A `A\nmodule top; `A endmodule', /^2 syntax: `A expands to itself/],
    ['a cyclic include', '`include "self.vh"', /^1 syntax: self.vh includes itself/],
    [
      'a recursive module',
      'module top; a u (); endmodule\nmodule a; b u (); endmodule\nmodule b; a u (); endmodule',
      /^3 syntax: a contains itself: a → b → a/,
    ],
    ['an absurd width', 'module top;\nwire [2000000000:0] w; endmodule', /^2 syntax: This is 2,000,000,001 bits wide/],
    [
      'an absurd replication',
      'module top (input a, output y);\nassign y = {1000000{{1000000{a}}}}; endmodule',
      /^2 syntax: This is 1,000,000,000,000 bits wide/,
    ],
    [
      'absurd nesting',
      `module top (input a, output y);\nassign y = ${'('.repeat(100_000)}a${')'.repeat(100_000)}; endmodule`,
      /^2 syntax: This is nested over 200 deep/,
    ],
  ])('%s', (_, text, message) => {
    expect(messagesOf(text, { files: { 'self.vh': '`include "self.vh"' } })).toContainEqual(expect.stringMatching(message));
  });

  test.each([
    [
      'a hierarchy that doubles',
      `module m0; not (a, b); endmodule\n${doubling(60, (level) => `module m${level}; m${level - 1} a (), b (); endmodule`)}`,
      /flattens to over/,
    ],
    [
      'a hierarchy that is very deep',
      `module m0; not (a, b); endmodule\n${doubling(3000, (level) => `module m${level}; m${level - 1} a (); endmodule`)}`,
      /nested over 256 deep/,
    ],
    [
      'parameters that double',
      `module m0 #(parameter P = 0); endmodule\n${doubling(40, (level) => `module m${level} #(parameter P = 0); m${level - 1} #(P * 2) a (); m${level - 1} #(P * 2 + 1) b (); endmodule`)}`,
      /add over/,
    ],
    ['many wide buses', `module top;\n${doubling(100, (level) => `wire [1000000:0] w${level};`)} endmodule`, /add over/],
  ])('%s', (_, text, message) => {
    expect(() => messagesOf(text)).toThrow(
      expect.objectContaining({ message: expect.stringMatching(message), at: expect.anything() }),
    );
  });
});
