import { describe, expect, test } from 'vitest';
import { formatLogic } from '../../base/logic.js';
import { summarize } from '../../jobs/design-summary.js';
import { analyse, findingsOf, messagesOf, runJob, type Given } from '../../testing/fixture.js';
import { isUserCell, variableName } from '../cell-type.js';
import { cellName, netName } from '../source-map.js';

/** Each cell as "name type(nets)". */
function cellsOf(text: string, given?: Given) {
  const { design } = analyse(text, given).whole();
  const nets = (cell: number) =>
    Array.from(design.pinNet.subarray(design.firstPin[cell], design.firstPin[cell + 1]), (net) => netName(design, net));
  return design
    .cellsWhere(isUserCell)
    .map((cell) => `${cellName(design, cell)} ${design.typeOf(cell).name}(${nets(cell).join(' ')})`);
}

/** The state elements of the first sequential cell. */
function behaviourOf(text: string, given?: Given) {
  const { design } = analyse(text, given).whole();
  const type = design.typeOf(design.stateCell[0]);
  return type.states.map(({ kind, clock, next, clear, preset, scan }) => {
    const [clocked, loaded, cleared, set] = [clock, next, clear, preset].map(
      (each) => each && formatLogic(each.logic, (index) => variableName(type, index)),
    );
    return [
      `${type.kind === 'clock-gate' ? type.kind : kind} on ${clocked} takes ${loaded}`,
      cleared && `clear ${cleared}`,
      set && `preset ${set}`,
      scan && `scan ${variableName(type, scan.input)}`,
    ]
      .filter(Boolean)
      .join(', ');
  });
}

test('hierarchy, parameters, instance arrays and ordered connections', () => {
  const text = `
    module top (x, y); input [3:0] x; output [0:3] y;
      bank #(.N(2)) low (x[1:0], y[0:1]);
      bank high (.o(y[2:3]), .i({x[2], x[3]}));
      defparam high.N = 2;
    endmodule
    module bank #(parameter N = 8, localparam M = $clog2(N)) (input [M:0] i, output [N-1:0] o);
      INV u [N-1:0] (.A(i), .Z(o));
    endmodule`;
  expect(cellsOf(text)).toEqual([
    'low/u[0] INV(x[0] y[1])',
    'low/u[1] INV(x[1] y[0])',
    'high/u[0] INV(x[3] y[3])',
    'high/u[1] INV(x[2] y[2])',
  ]);
});

test('escaped names, attributes, delays, strengths, implicit nets and leftover declarations', () => {
  const text = `\`timescale 1ns/1ps
    (* top = 1 *) module \\$paramod\\top (\\wire , \\1y
    ); input \\wire ; output \\1y ; reg unused = 0; integer_free \\a.b[0] (\\wire , n);
      not #(1:2:3, 4) (m, n); buf (strong0, weak1) #1.5 b1 (\\1y , m), b2 (o, m);
    endmodule
    module integer_free (input a, output b); assign b = a; endmodule`;
  expect(cellsOf(text)).toEqual(['not$m not(m wire)', 'b1 buf(1y m)', 'b2 buf(o m)']);
});

test('conditional compilation and macros with arguments', () => {
  const text =
    '`define GATE(o, i) INV g_``o (.A(i), .Z(o));\nmodule top (input a, output y);\n`ifdef GATE\n`ifndef OTHER\n`GATE(y, a)\n`else\nbroken\n`endif\n`elsif GATE\nbroken\n`endif\nendmodule';
  expect(cellsOf(text)).toEqual(['g_y INV(a y)']);
});

test('the top is the largest module that nothing instantiates, and a testbench does not count', () => {
  const text = `module spare (input a, output y); not (y, a); endmodule
    module chip (input a, output y); not (n, a); not (y, n); endmodule
    module tb; chip dut (); initial begin #5 $finish; end endmodule`;
  expect(analyse(text).elaboration.notes).toEqual([expect.stringMatching(/taken to be chip.*Unused: spare/)]);
  expect(summarize(analyse(text, { settings: { top: 'spare' } }).whole()).top).toBe('spare');
});

test('a finding in a module that is used many times appears once, with its instances', () => {
  const text =
    'module top (output [2:0] y); leaf u [2:0] (y); endmodule\nmodule leaf (output y); INV g (.A(nothing), .Z(y)); endmodule';
  expect(findingsOf(text)).toMatchObject([{ rule: 'undriven-net', line: 2, instances: ['u[0]', 'u[1]', 'u[2]'] }]);
});

describe('registers', () => {
  const around = (module: string) => `module top (input c, d, r, s, output q); cell u (q, c, d, r, s); endmodule\n${module}`;
  const always = (body: string) => around(`module cell (output reg Q, input C, D, R, S); ${body} endmodule`);

  test.each([
    ['always @(negedge C) Q <= D;', 'flip-flop on !C takes D'],
    ['always @(posedge C or negedge R) if (!R) Q <= 0; else Q <= #1 D;', 'flip-flop on C takes D, clear !R'],
    [
      "always @(posedge C, posedge S) begin if (S == 1'b1) Q <= 1; else if (R) Q <= D; end",
      'flip-flop on C takes (state & !R) | (D & R), preset S',
    ],
    [
      'always @(posedge C or posedge S or negedge R) if (S) Q <= 1; else if (~R) Q <= 0; else Q <= D;',
      'flip-flop on C takes D, clear !R & !S, preset S',
    ],
    ['always @* if (!C) Q = D;', 'latch on !C takes D'],
  ])('%s', (body, behaviour) => {
    expect(behaviourOf(always(body))).toEqual([behaviour]);
    expect(cellsOf(always(body))).toEqual(['u cell(q c d r s)']);
  });

  test('a user-defined primitive', () => {
    const primitive = `primitive cell (Q, C, D, R, N); output Q; reg Q; input C, D, R, N;
      table (01) 0 ? ? : ? : 0; r 1 0 ? : ? : 1; ? ? 1 ? : ? : 0; f ? 0 ? : ? : -; ? * ? ? : ? : -; ? ? ? * : ? : x; endtable endprimitive`;
    expect(behaviourOf(around(primitive))).toEqual(['flip-flop on C takes D, clear R']);
  });

  test('the three forms of dff in the ISCAS files', () => {
    const top = 'module top (input CK, d, output q); dff r (CK, q, d); endmodule\n';
    const switches = 'wire NM, NCK; trireg NQ, M; nmos (M, D, NCK); not (NM, M); nmos (NQ, NM, CK); not (Q, NQ); not (NCK, CK);';
    for (const body of [undefined, 'reg Q; always @(posedge CK) Q <= D;', switches]) {
      const text = top + (body ? `module dff (CK, Q, D); input CK, D; output Q; ${body} endmodule` : '');
      expect(cellsOf(text)).toEqual(['r dff(CK q d)']);
      expect(behaviourOf(text)).toEqual([expect.stringMatching(/^flip-flop on CK takes !?D$/)]);
    }
  });

  test("Yosys's cells", () => {
    const cell = (name: string) => behaviourOf(`module top; \\${name} u (); endmodule`);
    expect(cell('$_DFFE_PN1P_')).toEqual(['flip-flop on C takes (E & D) | (!E & state), preset !R']);
    expect(cell('$_SDFF_NP0_')).toEqual(['flip-flop on !C takes !R & D']);
    expect(cell('$_DLATCH_N_')).toEqual(['latch on !E takes D']);
  });

  test('a model that reads the delayed copies of a timing check', () => {
    const models = `module SDF (output reg Q, input CK, D, SI, SE); reg notifier; wire CK_d, D_d;
      always @(posedge CK_d) Q <= SE ? SI : D_d;
      specify (CK => Q) = 1; $setuphold(posedge CK, negedge D, 0:0:0, 1, notifier, , , CK_d, D_d); endspecify endmodule`;
    expect(behaviourOf('module top; SDF u (); endmodule', { models })).toEqual([
      'flip-flop on CK takes (D & !SE) | (SI & SE), scan SI',
    ]);
  });
});

describe('behavioural code', () => {
  const counter = 'module counter (input clk, output reg [3:0] n); always @(posedge clk) n <= n + 1; endmodule';

  test.each([
    counter,
    `module top (input clk, output [3:0] n); counter c (clk, n); endmodule ${counter}`,
    'module top (input clk); reg a, b; always @(posedge clk) begin a <= b; b <= a; end endmodule',
    'module top import p::*; #(parameter type T = logic) (input T a); always_comb unique case (a) default: ; endcase endmodule : top',
    'package p; typedef enum logic [1:0] {A, B} state; endpackage',
  ])('RTL gets no findings: %s', (text) => {
    expect(messagesOf(text)).toEqual([]);
    expect(() => analyse(text).whole()).toThrow(/behavioural RTL/);
  });

  test('inside a netlist it is a black box, with one message', () => {
    const text = (load: string) =>
      `module top (input clk, output y); wire [3:0] n; counter c (clk, n); not (y, ${load}); endmodule\n${counter}`;
    expect(messagesOf(text('n[0]'))).toEqual([
      expect.stringMatching(/^1 x-source: .*because it is behavioural \(it has the operator '\+'\)/),
    ]);
    expect(messagesOf(text('clk'))).toEqual([expect.stringMatching(/^1 unresolved-cell: counter is treated as a black box/)]);
  });
});

describe('Liberty', () => {
  const cell = (body: string, name = 'C') => ({
    liberty: `library (l) { type (two) { bit_width : 2; bit_from : 1; bit_to : 0; } cell (${name}) { ${body} } cell (OK) { pin (A) { direction : input } pin (Y) { direction : output; function : !A; } } }`,
  });
  const inputs = (names: string) => `pin (${names}) { direction : input; }`;
  const TOP = 'module top; C u (); endmodule';

  test('a scan cell is known by the shape of its next state, with a space for AND', () => {
    const body = `ff (S, SN) { clocked_on : CK; next_state : "(TE TI) + (TE' D)"; } ${inputs('CK, D, TI, TE')} pin (Q) { direction : output; function : S; }`;
    expect(behaviourOf(TOP, cell(body))).toEqual(['flip-flop on CK takes (TE & TI) | (!TE & D), scan TI']);
  });

  test('a statetable clock gate', () => {
    const body = `statetable ("CK E", "M") { table : "L L/H : - : L/H, \\\n H - : - : N"; } ${inputs('CK, E')}
      pin (M) { direction : internal; internal_node : M; } pin (G) { direction : output; state_function : "CK * M"; }`;
    expect(behaviourOf(TOP, cell(body))).toEqual(['clock-gate on !CK takes E']);
  });

  test('a multi-bit cell with bus pins', () => {
    const body = `ff_bank (S, SN, 2) { clocked_on : CK; next_state : D; } ${inputs('CK')}
      bus (D) { bus_type : two; direction : input; } bus (Q) { bus_type : two; direction : output; function : S; }`;
    expect(behaviourOf(TOP, cell(body))).toEqual(['flip-flop on CK takes D[1]', 'flip-flop on CK takes D[0]']);
    expect(
      cellsOf('module top (input c, input [1:0] d, output [1:0] q); C u (.CK(c), .D(d), .Q(q)); endmodule', cell(body)),
    ).toEqual(['u C(c d[1] d[0] q[1] q[0])']);
  });

  test('a multi-bit scan cell with a chain inside', () => {
    const bit = (index: number, from: string) =>
      `ff (S${index}, N${index}) { clocked_on : CK; next_state : "D${index} !SE + ${from} SE"; } pin (Q${index}) { direction : output; function : S${index}; }`;
    const body = `${bit(0, 'SI')} ${bit(1, 'S0')} ${inputs('CK, D0, D1, SI')} pin (SE) { direction : input; nextstate_type : scan_enable; }`;
    const analysis = analyse(
      'module top (input c, d, si, se, output so); C u (.CK(c), .D0(d), .D1(d), .SI(si), .SE(se), .Q1(so)); endmodule',
      cell(body),
    );
    expect(summarize(analysis.whole())).toMatchObject({ flipFlops: 2, chains: [{ length: 2 }] });
    expect(analysis.findings()).toEqual([]);
  });

  test('one odd cell becomes a black box, and the rest loads', () => {
    const text = 'module top (input a, output y); C u (.A(a), .Y(n)); OK v (.A(n), .Y(y)); endmodule';
    expect(messagesOf(text, cell(`${inputs('A')} pin (Y) { direction : output; function : "A & & B"; }`))).toEqual([
      expect.stringMatching(/x-source.*cannot read the function 'A & & B'/),
    ]);
  });

  test('a missing drive strength takes its sibling, with one warning', () => {
    const text = 'module top (input a, output y); BUF_X3 u (.A(a), .Y(n)); BUF_X3 v (.A(n), .Y(y)); endmodule';
    const given = cell(`${inputs('A')} pin (Y) { direction : output; function : A; }`, 'BUF_X1');
    expect(findingsOf(text, given)).toMatchObject([
      {
        rule: 'unresolved-cell',
        severity: 'warning',
        message: expect.stringContaining('2 instances take the function of BUF_X1'),
      },
    ]);
  });

  test('a missing library is one finding', () => {
    expect(
      messagesOf('module top (input a, output y); AX u (.A(a), .Y(n)); BX v (.A(n), .Y(m)); BX w (.A(m), .Y(y)); endmodule'),
    ).toEqual([expect.stringMatching(/2 cell types.*3 instances/)]);
  });
});

describe('extreme shapes', () => {
  const many = (line: (index: number) => string) => Array.from({ length: 100_000 }, (_, index) => line(index)).join('\n');

  test('a path 100,000 gates deep', async () => {
    const text = `module top (input n0, output n100000);\n${many((index) => `not (n${index + 1}, n${index});`)}\nendmodule`;
    expect(messagesOf(text)).toEqual([]);
    expect((await runJob('measure', text)).data.nets[1]).toMatchObject({ name: 'n100000', cc0: 100_001, co: 0 });
    expect((await runJob('atpg', text)).data).toMatchObject({ patterns: 2, testCoverage: 100, collapsed: { total: 2 } });
  });

  test('a net with 100,000 loads', async () => {
    const text = `module top (input a, b, output [99999:0] y);\n${many((index) => `and (y[${index}], a, b);`)}\nendmodule`;
    expect(messagesOf(text)).toEqual([]);
    expect((await runJob('atpg', text)).data).toMatchObject({ patterns: 3, testCoverage: 100 });
  });
});
