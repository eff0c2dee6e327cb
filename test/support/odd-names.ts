/** Names that a page, a hover or a spreadsheet would act on, if it took them for more than text. */
export const ODD_NAMES = {
  net: '<img/src=x/onerror=document.title=1>',
  cell: '</script><b>bold</b>[link](command:x)',
  port: '=1+cmd|x',
};

const { net, cell, port } = ODD_NAMES;

/** For examples/tiny.lib. Nothing drives the net, so it is a cause of lost coverage. */
export const ODD_NETLIST = `module odd (a, \\${port} );
  input a;
  output \\${port} ;
  wire \\${net} ;
  XOR2_1 \\${cell} (.A(a), .B(\\${net} ), .Y(\\${port} ));
endmodule
`;
