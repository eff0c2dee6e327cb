import type { GateSymbol } from '../../../server/src/results/snapshot.js';

/** The outline of a gate whose body is `width` by `height`, as an SVG path. An inverting one ends in a bubble. */
export function outlineOf(symbol: GateSymbol, width: number, height: number): string {
  const inverts = /^(nand|nor|xnor|inverter)$/.test(symbol);
  const [tip, middle] = [width - (inverts ? 8 : 0), height / 2];
  const bubble = inverts ? ` M${tip},${middle} a4,4 0 1 0 8,0 a4,4 0 1 0 -8,0` : '';
  const shield = (back: number): string =>
    `M${back},0 Q${tip * 0.7},0 ${tip},${middle} Q${tip * 0.7},${height} ${back},${height} Q${back + 10},${middle} ${back},0Z`;
  switch (symbol) {
    case 'and':
    case 'nand':
      return `M0,0 H${tip - 16} A16,${middle} 0 0 1 ${tip - 16},${height} H0Z${bubble}`;
    case 'or':
    case 'nor':
      return shield(0) + bubble;
    case 'xor':
    case 'xnor':
      return `M0,0 Q10,${middle} 0,${height} Q10,${middle} 0,0 ${shield(6)}${bubble}`;
    case 'buffer':
    case 'inverter':
      return `M0,0 L${tip},${middle} L0,${height}Z${bubble}`;
    case 'mux':
      return `M0,0 L${width},10 V${height - 10} L0,${height}Z`;
    case 'input':
    case 'output':
      return `M0,${middle - 7} H${width - 9} L${width},${middle} L${width - 9},${middle + 7} H0Z`;
    case 'register':
      return `M0,0 H${width} V${height} H0Z M${width / 2 - 5},${height} l5,-7 l5,7`;
    default:
      return `M0,0 H${width} V${height} H0Z`;
  }
}

/** Whether the shape leaves it open which pin is which. */
export function namesPins(symbol: GateSymbol): boolean {
  return symbol === 'box' || symbol === 'register' || symbol === 'mux';
}

/** A cell type's name without the library's prefix, which all its cells share. */
export function withoutLibrary(type: string): string {
  return type.replace(/^.*__(?=.)/, '');
}
