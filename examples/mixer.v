// Two 4-bit words are registered, mixed, and registered again. One clock, one reset, no scan:
// a design for parallel scan, random-access scan and two-rail logic.
module mixer (input clk, input rst_n, input [3:0] left, input [3:0] right, output [3:0] mixed);
  wire [3:0] a, b, next;

  word left_reg  (.clk(clk), .rst_n(rst_n), .d(left), .q(a));
  word right_reg (.clk(clk), .rst_n(rst_n), .d(right), .q(b));

  XOR2_1  mix0 (.A(a[0]), .B(b[0]), .Y(next[0]));
  NAND2_1 mix1 (.A(a[1]), .B(b[1]), .Y(next[1]));
  MUX2_1  mix2 (.A(a[2]), .B(b[2]), .S(mixed[0]), .Y(next[2]));
  MAJ3_1  mix3 (.A(a[3]), .B(b[3]), .C(mixed[1]), .Y(next[3]));

  word mixed_reg (.clk(clk), .rst_n(rst_n), .d(next), .q(mixed));
endmodule

module word (input clk, input rst_n, input [3:0] d, output [3:0] q);
  DFFR_1 bit0 (.CK(clk), .RN(rst_n), .D(d[0]), .Q(q[0]));
  DFFR_1 bit1 (.CK(clk), .RN(rst_n), .D(d[1]), .Q(q[1]));
  DFFR_1 bit2 (.CK(clk), .RN(rst_n), .D(d[2]), .Q(q[2]));
  DFFR_1 bit3 (.CK(clk), .RN(rst_n), .D(d[3]), .Q(q[3]));
endmodule
