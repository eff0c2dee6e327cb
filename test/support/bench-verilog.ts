/** The flip-flop design that a .bench file stands for, written without ScanLens. */
export function benchAsVerilog(bench: string) {
  const named = (kind: string) => Array.from(bench.matchAll(new RegExp(`^${kind}\\((\\w+)\\)`, 'gm')), ([, name]) => name);
  const gates = Array.from(bench.matchAll(/^(\w+) = (\w+)\((.*)\)/gm), ([, output, kind, inputs]) =>
    kind === 'DFF' ? `flop ${output}_r (CK, ${inputs}, ${output});` : `${kind.toLowerCase()} (${output}, ${inputs});`,
  );
  return `module flop (c, d, q); input c, d; output q; reg q; always @(posedge c) q <= d; endmodule
    module top (input CK, ${named('INPUT')}, output ${named('OUTPUT')});\n${gates.join('\n')}\nendmodule\n`;
}
