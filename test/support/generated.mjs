// Netlists of any size, for the tests and the benchmark.

/** Numbers from 0 up to a bound, the same for the same seed. */
export function seeded(seed) {
  let state = seed * 2654435761 + 1;
  return (bound) => {
    state = (state + 0x9e3779b9) | 0;
    const mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    return ((Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35) >>> 8) % bound) | 0;
  };
}

// prettier-ignore
const GATES = [['NAND2_1', 'AB'], ['NAND2_1', 'AB'], ['NOR2_1', 'AB'], ['AND2_1', 'AB'], ['OR2_1', 'AB'], ['XOR2_1', 'AB'], ['INV_1', 'A'], ['MUX2_1', 'ABS'], ['MAJ3_1', 'ABC']];

/**
 * A flat full-scan netlist on examples/tiny.lib, in blocks of 1,000 cells. A block has 100 scan cells and logic some 15
 * levels deep, and reads its own flip-flops, the block before it and the inputs. Every gate is read by something.
 */
export function generatedNetlist(cells, seed = 1) {
  const random = seeded(seed);
  const blocks = Math.ceil(cells / 1000);
  const chains = Math.ceil(blocks / 10);
  const wires = [];
  const body = [];
  for (let block = 0; block < blocks; block++) {
    const state = (index, of = block) => `q${of}_${index}`;
    const nets = Array.from({ length: 100 }, (_, index) => state(index));
    for (let extra = 0; extra < 20; extra++)
      nets.push(block ? state(random(100), block - 1) : `in[${extra}]`, `in[${random(64)}]`);
    const unread = [];
    for (let gate = 0; gate < 900; gate++) {
      // The last gates gather what is still unread, so that about one net is left for each flip-flop.
      const isGathering = unread.length - 100 >= (900 - gate) * 0.8;
      const [type, pins] = isGathering ? GATES[[0, 2, 5, 7][random(4)]] : GATES[random(GATES.length)];
      const takes = (pin) => unread.length > 100 || (unread.length > 30 && pin === 0 && random(4) > 0);
      const inputs = [...pins].map((pin, index) => {
        const isFresh = isGathering ? takes(index) : index === 0 && unread.length > 30 + gate / 6;
        return `.${pin}(${isFresh ? unread.splice(random(Math.min(40, unread.length)), 1)[0] : nets[random(random(2) ? 140 : nets.length)]})`;
      });
      const net = `n${block}_${gate}`;
      body.push(`  ${type} g${block}_${gate} (${inputs.join(', ')}, .Y(${net}));`);
      nets.push(net);
      unread.push(net);
      wires.push(`  wire ${net};`);
    }
    for (let index = 0; index < 100; index++) {
      const scanIn = index ? state(index - 1) : block % 10 ? state(99, block - 1) : `scan_in[${block / 10}]`;
      body.push(
        `  SDFFR_1 r${block}_${index} (.CK(clk), .RN(rst_n), .SE(scan_en), .SI(${scanIn}), .D(${unread.pop() ?? nets[140 + random(900)]}), .Q(${state(index)}));`,
      );
      wires.push(`  wire ${state(index)};`);
    }
    if (block % 10 === 9 || block === blocks - 1) body.push(`  assign scan_out[${Math.floor(block / 10)}] = ${state(99)};`);
  }
  const header = `module generated (clk, rst_n, scan_en, in, scan_in, scan_out);\n  input clk, rst_n, scan_en;\n  input [63:0] in;\n  input [${chains - 1}:0] scan_in;\n  output [${chains - 1}:0] scan_out;\n`;
  return `${header}${wires.join('\n')}\n${body.join('\n')}\nendmodule\n`;
}
