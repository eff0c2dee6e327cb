// A two-stage pipeline whose long path runs from `first` to `result`, with short paths on either side of it.
module pipeline (input clk, input rst_n, input scan_en, input scan_in, input a, input [3:0] key, output y, output scan_out);
  wire first_q, chosen, mixed0, mixed1, mixed2, mixed3, flag;

  SDFFR_1 first  (.CK(clk), .RN(rst_n), .SE(scan_en), .SI(scan_in), .D(a), .Q(first_q));
  XOR2_1  mix0   (.A(first_q), .B(key[0]), .Y(mixed0));
  NAND2_1 mix1   (.A(mixed0), .B(key[1]), .Y(mixed1));
  XOR2_1  mix2   (.A(mixed1), .B(key[2]), .Y(mixed2));
  NOR2_1  mix3   (.A(mixed2), .B(key[3]), .Y(mixed3));
  XOR2_1  finish (.A(mixed3), .B(a), .Y(flag));

  // This bit has its scan mux as a cell of its own, so a gate model sees the delay.
  MUX2_1  choose (.A(flag), .B(first_q), .S(scan_en), .Y(chosen));
  DFFR_1  result (.CK(clk), .RN(rst_n), .D(chosen), .Q(y));
  BUF_1   out    (.A(y), .Y(scan_out));
endmodule
