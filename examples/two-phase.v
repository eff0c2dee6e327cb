// A two-phase datapath of latches: a 3-bit accumulator whose sum is built on phi1 and folded on phi2.
// Try "Insert single-latch scan". It uses the built-in cells, so it needs no library.
module two_phase (input phi1, input phi2, input clear_n, input keep, input [2:0] step, output [2:0] sum, output changed);
  wire [2:0] half, next, held, folded;
  wire carry0, carry1, both1, through1, carry2, carried, sum1, kept_phi2;

  // N1 reads the latches of phi2.
  XOR2 half0   (.A(sum[0]), .B(step[0]), .Z(half[0]));
  XOR2 half1   (.A(sum[1]), .B(step[1]), .Z(half[1]));
  XOR2 half2   (.A(sum[2]), .B(step[2]), .Z(half[2]));
  AND2 up0     (.A(sum[0]), .B(step[0]), .Z(carry0));
  AND2 both    (.A(sum[1]), .B(step[1]), .Z(both1));
  AND2 through (.A(half[1]), .B(carry0), .Z(through1));
  OR2  up1     (.A(both1), .B(through1), .Z(carry1));
  XOR2 full1   (.A(half[1]), .B(carry0), .Z(sum1));
  AND2 clear0  (.A(half[0]), .B(clear_n), .Z(next[0]));
  AND2 clear1  (.A(sum1), .B(clear_n), .Z(next[1]));
  AND2 clear2  (.A(half[2]), .B(clear_n), .Z(next[2]));
  AND2 clear3  (.A(carry1), .B(clear_n), .Z(carry2));
  DLAT a0      (.G(phi1), .D(next[0]), .Q(held[0]));
  DLAT a1      (.G(phi1), .D(next[1]), .Q(held[1]));
  DLAT a2      (.G(phi1), .D(next[2]), .Q(held[2]));
  DLAT a3      (.G(phi1), .D(carry2), .Q(carried));

  // N2 reads the latches of phi1. The top bit has a gated clock.
  BUF  fold0   (.A(held[0]), .Z(folded[0]));
  BUF  fold1   (.A(held[1]), .Z(folded[1]));
  XOR2 fold2   (.A(held[2]), .B(carried), .Z(folded[2]));
  AND2 gate    (.A(phi2), .B(keep), .Z(kept_phi2));
  DLAT b0      (.G(phi2), .D(folded[0]), .Q(sum[0]));
  DLAT b1      (.G(phi2), .D(folded[1]), .Q(sum[1]));
  DLAT b2      (.G(kept_phi2), .D(folded[2]), .Q(sum[2]));

  // This reads a0 and b0, so they cannot share a cell.
  XOR2 differs (.A(held[0]), .B(sum[0]), .Z(changed));
endmodule
