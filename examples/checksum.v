// A 4-bit running checksum: the register is rotated by one place and added to the input. It has short paths and long ones.
module checksum (input clk, input rst_n, input [3:0] data, output [3:0] sum, output wrapped);
  wire [3:0] word, half, carry;
  wire [3:1] next;

  DFFR_1 word0_reg (.CK(clk), .RN(rst_n), .D(data[0]), .Q(word[0]));
  DFFR_1 word1_reg (.CK(clk), .RN(rst_n), .D(data[1]), .Q(word[1]));
  DFFR_1 word2_reg (.CK(clk), .RN(rst_n), .D(data[2]), .Q(word[2]));
  DFFR_1 word3_reg (.CK(clk), .RN(rst_n), .D(data[3]), .Q(word[3]));

  XOR2_1 half0  (.A(word[0]), .B(sum[3]), .Y(half[0]));
  AND2_1 carry0 (.A(word[0]), .B(sum[3]), .Y(carry[0]));
  XOR2_1 half1  (.A(word[1]), .B(sum[0]), .Y(half[1]));
  XOR2_1 full1  (.A(half[1]), .B(carry[0]), .Y(next[1]));
  MAJ3_1 carry1 (.A(word[1]), .B(sum[0]), .C(carry[0]), .Y(carry[1]));
  XOR2_1 half2  (.A(word[2]), .B(sum[1]), .Y(half[2]));
  XOR2_1 full2  (.A(half[2]), .B(carry[1]), .Y(next[2]));
  MAJ3_1 carry2 (.A(word[2]), .B(sum[1]), .C(carry[1]), .Y(carry[2]));
  XOR2_1 half3  (.A(word[3]), .B(sum[2]), .Y(half[3]));
  XOR2_1 full3  (.A(half[3]), .B(carry[2]), .Y(next[3]));
  MAJ3_1 carry3 (.A(word[3]), .B(sum[2]), .C(carry[2]), .Y(carry[3]));

  DFFR_1 sum0_reg  (.CK(clk), .RN(rst_n), .D(half[0]), .Q(sum[0]));
  DFFR_1 sum1_reg  (.CK(clk), .RN(rst_n), .D(next[1]), .Q(sum[1]));
  DFFR_1 sum2_reg  (.CK(clk), .RN(rst_n), .D(next[2]), .Q(sum[2]));
  DFFR_1 sum3_reg  (.CK(clk), .RN(rst_n), .D(next[3]), .Q(sum[3]));
  DFFR_1 wrap_reg  (.CK(clk), .RN(rst_n), .D(carry[3]), .Q(wrapped));
endmodule
