// A pipeline with one slow stage between two quick ones. A later clock on `parity_reg` lends the slow stage some of the next one's time.
module unbalanced (input clk, input rst_n, input [3:0] data, input arm, output alarm);
  wire [3:0] masked, word;
  wire p1, p2, p3, p4, p5, p6, p7, parity, raise;

  AND2_1 mask0 (.A(data[0]), .B(arm), .Y(masked[0]));
  AND2_1 mask1 (.A(data[1]), .B(arm), .Y(masked[1]));
  AND2_1 mask2 (.A(data[2]), .B(arm), .Y(masked[2]));
  AND2_1 mask3 (.A(data[3]), .B(arm), .Y(masked[3]));
  DFFR_1 word0_reg (.CK(clk), .RN(rst_n), .D(masked[0]), .Q(word[0]));
  DFFR_1 word1_reg (.CK(clk), .RN(rst_n), .D(masked[1]), .Q(word[1]));
  DFFR_1 word2_reg (.CK(clk), .RN(rst_n), .D(masked[2]), .Q(word[2]));
  DFFR_1 word3_reg (.CK(clk), .RN(rst_n), .D(masked[3]), .Q(word[3]));

  XOR2_1 mix1 (.A(word[0]), .B(word[1]), .Y(p1));
  XOR2_1 mix2 (.A(p1), .B(word[2]), .Y(p2));
  XOR2_1 mix3 (.A(p2), .B(word[3]), .Y(p3));
  MAJ3_1 mix4 (.A(p3), .B(word[0]), .C(word[1]), .Y(p4));
  XOR2_1 mix5 (.A(p4), .B(word[2]), .Y(p5));
  MAJ3_1 mix6 (.A(p5), .B(word[1]), .C(word[3]), .Y(p6));
  XOR2_1 mix7 (.A(p6), .B(word[0]), .Y(p7));
  DFFR_1 parity_reg (.CK(clk), .RN(rst_n), .D(p7), .Q(parity));

  XOR2_1 flip (.A(parity), .B(alarm), .Y(raise));
  DFFR_1 alarm_reg (.CK(clk), .RN(rst_n), .D(raise), .Q(alarm));
endmodule
