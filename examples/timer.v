// A timer as synthesis leaves it: no scan, a divided clock, a gated clock and a reset from a register.
// Try the quick fixes, then "Insert scan" from the light bulb on the module's name.
module timer (input clk, input rst_n, input run, input clear, output done);
  wire slow_clk, slow_n, count_clk, clear_n, local_rst_n, low_full, high_full;

  DFFR_1   divider   (.CK(clk), .RN(rst_n), .D(slow_n), .Q(slow_clk));
  INV_1    toggle    (.A(slow_clk), .Y(slow_n));
  CKGATE_1 gate      (.CK(slow_clk), .E(run), .TE(1'b0), .GCK(count_clk));

  INV_1    clear_inv (.A(clear), .Y(clear_n));
  DFFR_1   clear_reg (.CK(clk), .RN(rst_n), .D(clear_n), .Q(local_rst_n));

  stage    low       (.clk(count_clk), .rst_n(local_rst_n), .enable(run), .full(low_full));
  stage    high      (.clk(count_clk), .rst_n(local_rst_n), .enable(low_full), .full(high_full));
  DFFR_1   done_reg  (.CK(clk), .RN(rst_n), .D(high_full), .Q(done));
endmodule

// Three bits of the counter.
module stage (input clk, input rst_n, input enable, output full);
  wire [2:0] count, next;
  wire carry0, carry1;

  XOR2_1 flip0 (.A(count[0]), .B(enable), .Y(next[0]));
  AND2_1 up0   (.A(count[0]), .B(enable), .Y(carry0));
  XOR2_1 flip1 (.A(count[1]), .B(carry0), .Y(next[1]));
  AND2_1 up1   (.A(count[1]), .B(carry0), .Y(carry1));
  XOR2_1 flip2 (.A(count[2]), .B(carry1), .Y(next[2]));
  AND2_1 up2   (.A(count[2]), .B(carry1), .Y(full));
  DFFR_1 bit0  (.CK(clk), .RN(rst_n), .D(next[0]), .Q(count[0]));
  DFFR_1 bit1  (.CK(clk), .RN(rst_n), .D(next[1]), .Q(count[1]));
  DFFR_1 bit2  (.CK(clk), .RN(rst_n), .D(next[2]), .Q(count[2]));
endmodule
