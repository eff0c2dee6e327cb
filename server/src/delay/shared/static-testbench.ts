// What the testbenches of tests under a static vector share.
import { X } from '../../base/logic.js';
import { supplyLevelOf } from '../../scan/capture/supplies.js';
import type { ScanModel } from '../../scan/scan-model.js';

/** A Verilog constant, in pieces because simulators limit the length of one token. */
export function bitsOf(digits: string): string {
  return `{${(digits.match(/.{1,1000}/g) ?? ['0']).map((piece) => `${piece.length}'b${piece}`).join(',\n      ')}}`;
}

/** A level for every port: capture mode with the clocks and resets off, and 0 on the other inputs. */
export function restingDrive({ design, setup, idle }: ScanModel): string {
  const levels = design.ports.map(({ direction, net }, port) => {
    const reset = setup.resets.find((each) => each.net === net)?.value;
    return direction !== 'input' ? 'z' : idle.values[net] !== X ? idle.values[net] : (reset ?? supplyLevelOf(design, port) ?? 0);
  });
  return bitsOf(levels.join(''));
}
