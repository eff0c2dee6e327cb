/** A ladder of XOR gates, each with an input port of its own. An unknown value or a dead end anywhere in it costs all its faults. */
function ladder(name: string, length: number, from: string, to: string) {
  const nets = Array.from({ length: length + 1 }, (_, index) =>
    index === 0 ? from : index === length ? to : `${name}_n${index}`,
  );
  return [
    `  input [${length - 1}:0] ${name};`,
    `  wire ${nets.slice(1, -1).join(', ')};`,
    ...nets.slice(1).map((net, index) => `  XOR2_1 ${name}_g${index} (.A(${nets[index]}), .B(${name}[${index}]), .Y(${net}));`),
  ].join('\n');
}

/** Three pins of a gate and its port, each stuck at two values. */
const PER_RUNG = 8;

/** For examples/tiny.lib: sound logic, and three separate causes of lost coverage. */
export const PLANTED = `module memory (input A, output Q);
endmodule

module planted (clk, rst_n, scan_en, scan_in, test_mode, address, first, second, sound, read, early, late, gated, scan_out, y1, y2, y3);
  input clk, rst_n, scan_en, scan_in, test_mode, address, first, second;
  output scan_out, y1, y2, y3;
  wire word, next, state, lonely_d, lonely_q, blocked;
  memory ram (.A(address), .Q(word));
${ladder('read', 14, 'word', 'y1')}
  DFFR_1 lonely (.CK(clk), .RN(rst_n), .D(lonely_d), .Q(lonely_q));
${ladder('early', 6, 'first', 'lonely_d')}
${ladder('late', 3, 'lonely_q', 'y2')}
  OR2_1 mask (.A(blocked), .B(test_mode), .Y(y3));
${ladder('gated', 5, 'second', 'blocked')}
  SDFFR_1 kept (.CK(clk), .RN(rst_n), .SE(scan_en), .SI(scan_in), .D(next), .Q(state));
  BUF_1 out (.A(state), .Y(scan_out));
${ladder('sound', 120, 'state', 'next')}
endmodule
`;

/** Largest first, with the faults that each costs, counted from the netlist above. */
export const CAUSES = [
  // With the memory's output and the port y1.
  { title: /black box ram sends unknown/, faults: 14 * PER_RUNG + 2 + 2 },
  // With the port first and the flip-flop's three inputs. Its reset makes it 0, so after it only Q and the next pin stuck at 0 are lost.
  { title: /unscanned flip-flop lonely/, faults: 6 * PER_RUNG + 2 + 6 + 2 },
  // With the port second and the gate's A; and B, Y, y3 and test_mode stuck at 1.
  { title: /test_mode=1/, faults: 5 * PER_RUNG + 2 + 2 + 4 },
];
