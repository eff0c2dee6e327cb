// A 3-bit ripple adder with a stored carry. Its carry chain is long and its sum paths are short, so small defects can hide there.
module ripple (input clk, input rst_n, input [2:0] a, input [2:0] b, output [2:0] sum);
  wire [2:0] half, both_n, ripple_n;
  wire [3:0] carry;

  DFFR_1  carry_reg (.CK(clk), .RN(rst_n), .D(carry[3]), .Q(carry[0]));

  XOR2_1  half0   (.A(a[0]), .B(b[0]), .Y(half[0]));
  XOR2_1  sum0    (.A(half[0]), .B(carry[0]), .Y(sum[0]));
  NAND2_1 both0   (.A(a[0]), .B(b[0]), .Y(both_n[0]));
  NAND2_1 ripple0 (.A(half[0]), .B(carry[0]), .Y(ripple_n[0]));
  NAND2_1 carry0  (.A(both_n[0]), .B(ripple_n[0]), .Y(carry[1]));

  XOR2_1  half1   (.A(a[1]), .B(b[1]), .Y(half[1]));
  XOR2_1  sum1    (.A(half[1]), .B(carry[1]), .Y(sum[1]));
  NAND2_1 both1   (.A(a[1]), .B(b[1]), .Y(both_n[1]));
  NAND2_1 ripple1 (.A(half[1]), .B(carry[1]), .Y(ripple_n[1]));
  NAND2_1 carry1  (.A(both_n[1]), .B(ripple_n[1]), .Y(carry[2]));

  XOR2_1  half2   (.A(a[2]), .B(b[2]), .Y(half[2]));
  XOR2_1  sum2    (.A(half[2]), .B(carry[2]), .Y(sum[2]));
  NAND2_1 both2   (.A(a[2]), .B(b[2]), .Y(both_n[2]));
  NAND2_1 ripple2 (.A(half[2]), .B(carry[2]), .Y(ripple_n[2]));
  NAND2_1 carry2  (.A(both_n[2]), .B(ripple_n[2]), .Y(carry[3]));
endmodule
