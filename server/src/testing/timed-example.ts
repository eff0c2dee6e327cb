// A small design for examples/tiny.lib, with an SDF and an SDC file that use most of what their readers know.
export const TIMED = `module top (input clk, rst_n, a, input [1:0] b, output y);
  DFFR_1 half (.CK(clk), .RN(rst_n), .D(half_n), .Q(slow));
  INV_1 flip (.A(slow), .Y(half_n));
  DFFR_1 \\r[0].x (.CK(clk), .RN(rst_n), .D(a), .Q(q));
  XOR2_1 mix (.A(q), .B(b[1]), .Y(n));
  DFFR_1 last (.CK(slow), .RN(rst_n), .D(n), .Q(y));
endmodule`;

export const SDF = `(DELAYFILE (SDFVERSION "3.0") (DESIGN "top") (DIVIDER .) (TIMESCALE 100 ps) // c
(CELL (CELLTYPE "top") (INSTANCE) (DELAY (ABSOLUTE (INTERCONNECT r\\[0\\]\\.x.Q mix.A (1::2) (1:1:1)))))
(CELL (CELLTYPE "DFFR_1") (INSTANCE *) (DELAY (ABSOLUTE (IOPATH (posedge CK) Q (3) (4)) (IOPATH RN Q () (9))))
  (TIMINGCHECK (SETUPHOLD D (COND RN === 1'b1 (posedge CK)) (1) (0.5)) (WIDTH (posedge CK) (1)) (RECREM (posedge RN) (posedge CK) (0) (0))))
(CELL (CELLTYPE "XOR2_1") (INSTANCE mix) (DELAY (ABSOLUTE (COND B == 1'b0 (IOPATH A Y (5) (6))) (COND "c" (B == 1'b1) (IOPATH A Y (RETAIN (1)) (7) (2)))
  (IOPATH B Y ((1) (1) (1)))) /* c */ (INCREMENT (DEVICE Y (10)))))
)`;

export const SDC = `set_units -time ps -capacitance fF ;# c
set period [expr {2 * 2500.0 + max(1, 2) / 4}]
create_clock -name fast -period $period -waveform [list 0 [expr $period / 2]] [get_ports clk]
create_generated_clock -name slow -source clk -divide_by 2 [get_pins half/Q]; set_propagated_clock [all_clocks]
set_input_delay 100 -clock fast \\
  [remove_from_collection [all_inputs] [get_ports {clk rst_n}]]
set_output_delay -max "\${period}" -clock [get_clocks slow] y
set_load 3 [all_outputs]; set_clock_uncertainty -setup 50 -from fast -to slow; set_clock_latency -source 7 fast
set_multicycle_path 2 -start -from [get_cells {r[0].x}] -through [get_pins mix/Y] -to slow
set_false_path -fall_from b[1]; set_case_analysis 1 rst_n
`;
