// A 4-bit accumulator with one scan chain, and three planted mistakes.
module accumulator (clk, rst_n, scan_en, scan_in, scan_out, add, step, sum, overflow, parity);
  input clk, rst_n, scan_en, scan_in, add;
  input [3:0] step;
  output [3:0] sum;
  output scan_out, overflow, parity;
  wire [3:0] term, half, next, carry;
  wire carried, sticky, low, high, even, odd_mode, zero_low, zero;

  // Mistake 1: this flip-flop was left out of the chain.
  DFFR_1  overflow_reg (.CK(clk), .RN(rst_n), .D(sticky), .Q(overflow));
  OR2_1   hold         (.A(overflow), .B(carried), .Y(sticky));

  // Mistake 2: nothing drives odd_mode.
  XOR2_1  parity_low   (.A(sum[0]), .B(sum[1]), .Y(low));
  XOR2_1  parity_high  (.A(sum[2]), .B(sum[3]), .Y(high));
  XOR2_1  parity_all   (.A(low), .B(high), .Y(even));
  XOR2_1  parity_out   (.A(even), .B(odd_mode), .Y(parity));

  // Mistake 3: the zero flag goes nowhere.
  NOR2_1  zero_part    (.A(sum[0]), .B(sum[1]), .Y(zero_low));
  AND2_1  zero_flag    (.A(zero_low), .B(carried), .Y(zero));

  // The adder.
  AND2_1  term0 (.A(add), .B(step[0]), .Y(term[0]));
  AND2_1  term1 (.A(add), .B(step[1]), .Y(term[1]));
  AND2_1  term2 (.A(add), .B(step[2]), .Y(term[2]));
  AND2_1  term3 (.A(add), .B(step[3]), .Y(term[3]));
  XOR2_1  half0 (.A(sum[0]), .B(term[0]), .Y(half[0]));
  XOR2_1  half1 (.A(sum[1]), .B(term[1]), .Y(half[1]));
  XOR2_1  half2 (.A(sum[2]), .B(term[2]), .Y(half[2]));
  XOR2_1  half3 (.A(sum[3]), .B(term[3]), .Y(half[3]));
  assign  next[0] = half[0];
  XOR2_1  full1 (.A(half[1]), .B(carry[0]), .Y(next[1]));
  XOR2_1  full2 (.A(half[2]), .B(carry[1]), .Y(next[2]));
  XOR2_1  full3 (.A(half[3]), .B(carry[2]), .Y(next[3]));
  AND2_1  carry0 (.A(sum[0]), .B(term[0]), .Y(carry[0]));
  MAJ3_1  carry1 (.A(sum[1]), .B(term[1]), .C(carry[0]), .Y(carry[1]));
  MAJ3_1  carry2 (.A(sum[2]), .B(term[2]), .C(carry[1]), .Y(carry[2]));
  MAJ3_1  carry3 (.A(sum[3]), .B(term[3]), .C(carry[2]), .Y(carry[3]));

  // The scan chain.
  SDFFR_1 sum0_reg  (.CK(clk), .RN(rst_n), .SE(scan_en), .SI(scan_in), .D(next[0]), .Q(sum[0]));
  SDFFR_1 sum1_reg  (.CK(clk), .RN(rst_n), .SE(scan_en), .SI(sum[0]), .D(next[1]), .Q(sum[1]));
  SDFFR_1 sum2_reg  (.CK(clk), .RN(rst_n), .SE(scan_en), .SI(sum[1]), .D(next[2]), .Q(sum[2]));
  SDFFR_1 sum3_reg  (.CK(clk), .RN(rst_n), .SE(scan_en), .SI(sum[2]), .D(next[3]), .Q(sum[3]));
  SDFFR_1 carry_reg (.CK(clk), .RN(rst_n), .SE(scan_en), .SI(sum[3]), .D(carry[3]), .Q(carried));
  BUF_1   scan_buf  (.A(carried), .Y(scan_out));
endmodule
