// RTL for the tutorial: a light that fades in and out. Its level counts on a clock that is divided by two.
module blinker (input clk, rst_n, enable, input [3:0] speed, output reg light);
  reg half, falling;
  reg [7:0] phase, level;

  always @(posedge clk or negedge rst_n)
    if (!rst_n) {half, phase, light} <= 0;
    else begin
      half <= !half;
      phase <= phase + 1;
      light <= enable && phase < level;
    end

  always @(posedge half or negedge rst_n)
    if (!rst_n) {falling, level} <= 0;
    else if (falling ? level < speed : level > 255 - speed) falling <= !falling;
    else level <= falling ? level - speed : level + speed;
endmodule
