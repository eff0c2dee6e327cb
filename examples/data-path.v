// Two 4-bit registers around an adder, without scan: total = add ? total + operand : a, and operand = load ? b : total.
module data_path (input clk, input rst_n, input add, input load, input [3:0] a, input [3:0] b, output [3:0] total);
  wire [3:0] operand, sum;

  adder    adder       (.x(total), .y(operand), .sum(sum));
  register total_reg   (.clk(clk), .rst_n(rst_n), .select(add), .low(a), .high(sum), .q(total));
  register operand_reg (.clk(clk), .rst_n(rst_n), .select(load), .low(total), .high(b), .q(operand));
endmodule

module adder (input [3:0] x, input [3:0] y, output [3:0] sum);
  wire [3:1] half, carry;

  XOR2_1 sum0   (.A(x[0]), .B(y[0]), .Y(sum[0]));
  AND2_1 carry1 (.A(x[0]), .B(y[0]), .Y(carry[1]));
  XOR2_1 half1  (.A(x[1]), .B(y[1]), .Y(half[1]));
  XOR2_1 sum1   (.A(half[1]), .B(carry[1]), .Y(sum[1]));
  MAJ3_1 carry2 (.A(x[1]), .B(y[1]), .C(carry[1]), .Y(carry[2]));
  XOR2_1 half2  (.A(x[2]), .B(y[2]), .Y(half[2]));
  XOR2_1 sum2   (.A(half[2]), .B(carry[2]), .Y(sum[2]));
  MAJ3_1 carry3 (.A(x[2]), .B(y[2]), .C(carry[2]), .Y(carry[3]));
  XOR2_1 half3  (.A(x[3]), .B(y[3]), .Y(half[3]));
  XOR2_1 sum3   (.A(half[3]), .B(carry[3]), .Y(sum[3]));
endmodule

// A register that loads one of two words.
module register (input clk, input rst_n, input select, input [3:0] low, input [3:0] high, output [3:0] q);
  wire [3:0] d;

  MUX2_1 mux0 (.S(select), .A(low[0]), .B(high[0]), .Y(d[0]));
  DFFR_1 bit0 (.CK(clk), .RN(rst_n), .D(d[0]), .Q(q[0]));
  MUX2_1 mux1 (.S(select), .A(low[1]), .B(high[1]), .Y(d[1]));
  DFFR_1 bit1 (.CK(clk), .RN(rst_n), .D(d[1]), .Q(q[1]));
  MUX2_1 mux2 (.S(select), .A(low[2]), .B(high[2]), .Y(d[2]));
  DFFR_1 bit2 (.CK(clk), .RN(rst_n), .D(d[2]), .Q(q[2]));
  MUX2_1 mux3 (.S(select), .A(low[3]), .B(high[3]), .Y(d[3]));
  DFFR_1 bit3 (.CK(clk), .RN(rst_n), .D(d[3]), .Q(q[3]));
endmodule
