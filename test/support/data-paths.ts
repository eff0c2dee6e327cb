// Word-wide units as Verilog modules of gate primitives, for hierarchical data paths.

/** The modules dff, register, mux, adder, subtractor and multiplier. A mux gives `b` while `s` is 1. */
export function unitModules(width: number): string {
  const bus = `[${width - 1}:0]`;
  const each = (line: (bit: number) => string) => Array.from({ length: width }, (_, bit) => `  ${line(bit)}\n`).join('');
  const unit = (name: string, body: string, more = '') =>
    `module ${name} (${more}input ${bus} a, input ${bus} b, output ${bus} y);\n${body}endmodule\n`;
  const ripple = (name: string, isNegated: boolean) =>
    unit(
      name,
      `  wire [${width}:0] c;\n  wire ${bus} v, h, g, p;\n  assign c[0] = 1'b${Number(isNegated)};\n` +
        each(
          (i) =>
            `${isNegated ? 'not' : 'buf'} v${i} (v[${i}], b[${i}]); xor h${i} (h[${i}], a[${i}], v[${i}]); xor s${i} (y[${i}], h[${i}], c[${i}]);` +
            (i + 1 < width
              ? ` and g${i} (g[${i}], a[${i}], v[${i}]); and p${i} (p[${i}], h[${i}], c[${i}]); or c${i} (c[${i + 1}], g[${i}], p[${i}]);`
              : ''),
        ),
    );
  const row = (j: number) =>
    `wire ${bus} row${j}, sum${j};\n${each((i) => (i < j ? `assign row${j}[${i}] = 1'b0;` : `and m${j}_${i} (row${j}[${i}], a[${i - j}], b[${j}]);`))}` +
    (j ? `  adder add${j} (.a(sum${j - 1}), .b(row${j}), .y(sum${j}));` : '  assign sum0 = row0;');
  return [
    'module dff (CK, Q, D);\n  input CK, D;\n  output Q;\n  reg Q;\n  always @(posedge CK) Q <= D;\nendmodule\n',
    `module register (input clk, input ${bus} d, output ${bus} q);\n${each((i) => `dff bit${i} (.CK(clk), .Q(q[${i}]), .D(d[${i}]));`)}endmodule\n`,
    unit(
      'mux',
      `  wire n;\n  wire ${bus} l, h;\n  not invert (n, s);\n${each((i) => `nand l${i} (l[${i}], a[${i}], n); nand h${i} (h[${i}], b[${i}], s); nand y${i} (y[${i}], l[${i}], h[${i}]);`)}`,
      'input s, ',
    ),
    ripple('adder', false),
    ripple('subtractor', true),
    unit('multiplier', `${each(row)}  assign y = sum${width - 1};\n`),
  ].join('\n');
}
