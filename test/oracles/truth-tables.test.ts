import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { indexLiberty } from '../../server/src/formats/liberty/parse.js';
import type { CellType } from '../../server/src/netlist/cell-type.js';
import { Library } from '../../server/src/netlist/library/library.js';
import { analyse } from '../../server/src/testing/fixture.js';
import { Files } from '../../server/src/workspace/files.js';
import { LIBRARIES } from '../support/corpus.mjs';
import { compile } from '../support/icarus.js';
import { corpus, OSU018, scratch, testWith } from '../support/tools.js';
import { cellModels } from '../support/yosys.js';

const file = scratch();
const libraryOf = (paths: string[]) => new Library(paths.map((path) => indexLiberty(new Files().read(path))));
const pinsOf = (type: CellType, direction: string) => type.pins.filter((pin) => pin.direction === direction);
const isCombinational = (type: CellType) => type.kind === 'logic' && type.pins.some((pin) => pin.function);

function ourTable(type: CellType, { seesFloating = true } = {}) {
  const inputs = pinsOf(type, 'input').map((pin) => type.pins.indexOf(pin));
  return Array.from({ length: 2 ** inputs.length }, (_, row) => {
    const values = Object.fromEntries(inputs.map((pin, bit) => [pin, (row >> bit) & 1]));
    return pinsOf(type, 'output')
      .map((pin) => (seesFloating && pin.disable?.given(values).value === 1 ? 'z' : '01x'[pin.function.given(values).value]))
      .join('');
  }).join(' ');
}

function icarusTables(cells: CellType[], models: string[]) {
  const body = cells.map((type, index) => {
    const [inputs, outputs] = [pinsOf(type, 'input'), pinsOf(type, 'output')];
    const connections = [
      ...inputs.map(({ name }, bit) => `.${name}(row[${bit}])`),
      ...outputs.map(({ name }, bit) => `.${name}(out${index}[${bit}])`),
    ];
    return `wire [0:${outputs.length - 1}] out${index}; ${type.name} u${index} (${connections.join(', ')});
      always @(sample) if (row < ${2 ** inputs.length}) $display("${index} %b", out${index});`;
  });
  const bench = file(
    'tables.v',
    `module tables; integer row; event sample;\n${body.join('\n')}\ninitial for (row = 0; row < 512; row = row + 1) begin #5 -> sample; #5; end\nendmodule\n`,
  );
  const tables = cells.map((): string[] => []);
  for (const [, index, bits] of compile([bench, ...models], 'tables', file)().matchAll(/^(\d+) (\w+)$/gm))
    tables[index].push(bits);
  return tables.map((rows) => rows.join(' '));
}

testWith('corpus', 'yosys', 'iverilog').each(Object.entries(LIBRARIES))(
  '%s: every combinational cell has the truth table that Yosys reads',
  (_, paths) => {
    const libraries = paths.map((path) => corpus(path));
    const library = libraryOf(libraries);
    const all = library.names().map((name) => library.find(name));
    expect(all.filter(({ kind }) => kind === 'black-box').map(({ name, unmodelled }) => `${name}: ${unmodelled}`)).toEqual([]);
    const cells = all.filter(isCombinational);
    expect(cells.length).toBeGreaterThan(20);
    // This Yosys does not read three_state, so floating outputs are checked against the vendor's models below.
    const theirs = icarusTables(cells, cellModels(libraries, file));
    const ours = cells.map((type) => ourTable(type, { seesFloating: false }));
    expect(cells.filter((_, index) => ours[index] !== theirs[index]).map(({ name }) => name)).toEqual([]);
    expect(theirs.toReversed()).not.toEqual(ours);
  },
);

testWith(
  'corpus',
  'iverilog',
  OSU018,
)("osu018: the Liberty, and our reading of the vendor's Verilog, both agree with Icarus", () => {
  const library = libraryOf([corpus('liberty/osu018_stdcells.lib')]);
  const models = readFileSync(OSU018, 'utf8');
  const all = library
    .names()
    .filter((name) => models.includes(`module ${name} `))
    .map((name) => library.find(name));
  const fromVerilog = (name: string) => analyse(`module top; ${name} u (); endmodule`, { models }).model.design.typeOf(0);
  const cells = all.filter(isCombinational);
  const theirs = icarusTables(cells, [OSU018]);
  expect(cells.map((type) => ourTable(type))).toEqual(theirs);
  expect(cells.map(({ name }) => ourTable(fromVerilog(name)))).toEqual(theirs);
  expect(cells.map((type) => ourTable(type, { seesFloating: false }))).not.toEqual(theirs);
  expect(all.map(({ name }) => `${name} ${fromVerilog(name).kind}`)).toEqual(all.map(({ name, kind }) => `${name} ${kind}`));
});
