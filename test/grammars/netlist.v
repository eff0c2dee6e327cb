// SYNTAX TEST "source.netlist.verilog"
module top (input a, output y);
// <------ keyword.control.verilog
//     ^^^ entity.name.type.module.verilog
//          ^^^^^ storage.type.verilog
  NAND2_X1 \u[0] (.A1(a), .A2(1'b1), .ZN(\wire ));
//^^^^^^^^ entity.name.type.cell.verilog
//         ^^^^^ entity.name.function.instance.verilog
//                 ^^ entity.other.attribute-name.pin.verilog
//                            ^^^^ constant.numeric.verilog
//                                       ^^^^^ - storage.type.verilog
  not (y, \wire ); /* done */
//^^^ support.type.primitive.verilog
//                 ^^^^^^^^^^ comment.block.verilog
endmodule
