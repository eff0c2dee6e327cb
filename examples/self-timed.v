// A self-timed pipeline of four stages. It has no clock: each pulse on `go` runs from register to register through delay lines,
// which are a little slower than the logic beside them. `relaxed` makes every line longer.
module self_timed (input go, input rst_n, input relaxed, input [9:0] data, output [9:0] result, output done);
  wire [9:0] value0, value1, value2, value3, next1, next2, next3, next4;
  wire pulse1, pulse2, pulse3;

  register   register0 (.pulse(go), .rst_n(rst_n), .d(data), .q(value0));

  delay_line line1     (.from(go), .relaxed(relaxed), .to(pulse1));
  mixer      mixer1    (.x(value0), .y(next1));
  register   register1 (.pulse(pulse1), .rst_n(rst_n), .d(next1), .q(value1));

  delay_line line2     (.from(pulse1), .relaxed(relaxed), .to(pulse2));
  mixer      mixer2    (.x(value1), .y(next2));
  register   register2 (.pulse(pulse2), .rst_n(rst_n), .d(next2), .q(value2));

  delay_line line3     (.from(pulse2), .relaxed(relaxed), .to(pulse3));
  mixer      mixer3    (.x(value2), .y(next3));
  register   register3 (.pulse(pulse3), .rst_n(rst_n), .d(next3), .q(value3));

  delay_line line4     (.from(pulse3), .relaxed(relaxed), .to(done));
  mixer      mixer4    (.x(value3), .y(next4));
  register   register4 (.pulse(done), .rst_n(rst_n), .d(next4), .q(result));
endmodule

module register (input pulse, input rst_n, input [9:0] d, output [9:0] q);
  DFFR_1 bit0 (.CK(pulse), .RN(rst_n), .D(d[0]), .Q(q[0]));
  DFFR_1 bit1 (.CK(pulse), .RN(rst_n), .D(d[1]), .Q(q[1]));
  DFFR_1 bit2 (.CK(pulse), .RN(rst_n), .D(d[2]), .Q(q[2]));
  DFFR_1 bit3 (.CK(pulse), .RN(rst_n), .D(d[3]), .Q(q[3]));
  DFFR_1 bit4 (.CK(pulse), .RN(rst_n), .D(d[4]), .Q(q[4]));
  DFFR_1 bit5 (.CK(pulse), .RN(rst_n), .D(d[5]), .Q(q[5]));
  DFFR_1 bit6 (.CK(pulse), .RN(rst_n), .D(d[6]), .Q(q[6]));
  DFFR_1 bit7 (.CK(pulse), .RN(rst_n), .D(d[7]), .Q(q[7]));
  DFFR_1 bit8 (.CK(pulse), .RN(rst_n), .D(d[8]), .Q(q[8]));
  DFFR_1 bit9 (.CK(pulse), .RN(rst_n), .D(d[9]), .Q(q[9]));
endmodule

// Ten gates, or eleven.
module delay_line (input from, input relaxed, output to);
  wire [9:0] tap;

  BUF_1  step0  (.A(from), .Y(tap[0]));
  BUF_1  step1  (.A(tap[0]), .Y(tap[1]));
  BUF_1  step2  (.A(tap[1]), .Y(tap[2]));
  BUF_1  step3  (.A(tap[2]), .Y(tap[3]));
  BUF_1  step4  (.A(tap[3]), .Y(tap[4]));
  BUF_1  step5  (.A(tap[4]), .Y(tap[5]));
  BUF_1  step6  (.A(tap[5]), .Y(tap[6]));
  BUF_1  step7  (.A(tap[6]), .Y(tap[7]));
  BUF_1  step8  (.A(tap[7]), .Y(tap[8]));
  BUF_1  step9  (.A(tap[8]), .Y(tap[9]));
  MUX2_1 length (.A(tap[8]), .B(tap[9]), .S(relaxed), .Y(to));
endmodule

// Three times the input, modulo 1024, with its lowest bit moved to the top.
module mixer (input [9:0] x, output [9:0] y);
  wire [9:2] half;
  wire [8:1] carry;

  BUF_1  low    (.A(x[0]), .Y(y[9]));
  XOR2_1 full1  (.A(x[1]), .B(x[0]), .Y(y[0]));
  AND2_1 carry1 (.A(x[1]), .B(x[0]), .Y(carry[1]));
  XOR2_1 half2  (.A(x[2]), .B(x[1]), .Y(half[2]));
  XOR2_1 full2  (.A(half[2]), .B(carry[1]), .Y(y[1]));
  MAJ3_1 carry2 (.A(x[2]), .B(x[1]), .C(carry[1]), .Y(carry[2]));
  XOR2_1 half3  (.A(x[3]), .B(x[2]), .Y(half[3]));
  XOR2_1 full3  (.A(half[3]), .B(carry[2]), .Y(y[2]));
  MAJ3_1 carry3 (.A(x[3]), .B(x[2]), .C(carry[2]), .Y(carry[3]));
  XOR2_1 half4  (.A(x[4]), .B(x[3]), .Y(half[4]));
  XOR2_1 full4  (.A(half[4]), .B(carry[3]), .Y(y[3]));
  MAJ3_1 carry4 (.A(x[4]), .B(x[3]), .C(carry[3]), .Y(carry[4]));
  XOR2_1 half5  (.A(x[5]), .B(x[4]), .Y(half[5]));
  XOR2_1 full5  (.A(half[5]), .B(carry[4]), .Y(y[4]));
  MAJ3_1 carry5 (.A(x[5]), .B(x[4]), .C(carry[4]), .Y(carry[5]));
  XOR2_1 half6  (.A(x[6]), .B(x[5]), .Y(half[6]));
  XOR2_1 full6  (.A(half[6]), .B(carry[5]), .Y(y[5]));
  MAJ3_1 carry6 (.A(x[6]), .B(x[5]), .C(carry[5]), .Y(carry[6]));
  XOR2_1 half7  (.A(x[7]), .B(x[6]), .Y(half[7]));
  XOR2_1 full7  (.A(half[7]), .B(carry[6]), .Y(y[6]));
  MAJ3_1 carry7 (.A(x[7]), .B(x[6]), .C(carry[6]), .Y(carry[7]));
  XOR2_1 half8  (.A(x[8]), .B(x[7]), .Y(half[8]));
  XOR2_1 full8  (.A(half[8]), .B(carry[7]), .Y(y[7]));
  MAJ3_1 carry8 (.A(x[8]), .B(x[7]), .C(carry[7]), .Y(carry[8]));
  XOR2_1 half9  (.A(x[9]), .B(x[8]), .Y(half[9]));
  XOR2_1 full9  (.A(half[9]), .B(carry[8]), .Y(y[8]));
endmodule
