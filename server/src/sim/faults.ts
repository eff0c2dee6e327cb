import { sizeOf } from '../base/groups.js';
import { IntList } from '../base/int-list.js';
import { X } from '../base/logic.js';
import { isPowerPinName, isUserCell, type CellType } from '../netlist/cell-type.js';
import type { Design } from '../netlist/design.js';
import { NetKind } from '../netlist/elaborate/template.js';

export const FAULT_MODELS = ['stuck', 'transition'] as const;
export type FaultModel = (typeof FAULT_MODELS)[number];

/** A fault is `pin << 1 | value`: the pin is stuck at the value or, for a transition fault, slow to leave it. */
export interface FaultList {
  model: FaultModel;
  /** By fault: its class of equivalent faults, or -1 on a pin without faults. */
  classOf: Int32Array;
  /** By class: the member that is furthest downstream. */
  representatives: Int32Array;
  /** By class. */
  sizes: Int32Array;
}

type PinFilter = (pin: number) => boolean;

/** Marks the signal pins and ports that `includes` takes. */
export function faultedPins(design: Design, includes: PinFilter): Uint8Array {
  const pinCount = design.pinNet.length;
  const hasFaults = new Uint8Array(pinCount);
  const isSignal = design.types.map((type) =>
    type.pins.map(
      ({ name, weak }) =>
        (isUserCell(type) || type.kind === 'port') && type.kind !== 'physical' && !weak && !isPowerPinName(name),
    ),
  );
  for (let pin = 0; pin < pinCount; pin++) {
    const cell = design.pinCell[pin];
    const isSupplyPort = pin < design.ports.length && design.netKind[design.pinNet[pin]] >= NetKind.supply0;
    hasFaults[pin] = isSignal[design.cellType[cell]][pin - design.firstPin[cell]] && !isSupplyPort && includes(pin) ? 1 : 0;
  }
  return hasFaults;
}

/** Two faults on each of the `faultedPins`, collapsed by structural equivalence. */
export function listFaults(design: Design, model: FaultModel, includes: PinFilter = () => true): FaultList {
  const pinCount = design.pinNet.length;
  const hasFaults = faultedPins(design, includes);
  const next = new Int32Array(pinCount * 2).fill(-1);
  const local = design.types.map((type) => equivalencesIn(type, model));
  for (let cell = 0; cell < design.cellCount; cell++) {
    const pairs = local[design.cellType[cell]];
    const base = design.firstPin[cell] * 2;
    for (let index = 0; index < pairs.length; index += 2) next[base + pairs[index]] = base + pairs[index + 1];
  }
  for (let net = 0; net < design.netCount; net++) {
    if (sizeOf(design.drivers, net) !== 1 || sizeOf(design.loads, net) !== 1 || design.netKind[net]) continue;
    const driver = design.driverOf(net);
    const load = design.loads.items[design.loads.start[net]];
    const { direction, disable } = design.definitionOf(driver);
    if (direction !== 'output' || disable) continue;
    next[driver * 2] = load * 2;
    next[driver * 2 + 1] = load * 2 + 1;
  }

  const ON_PATH = -2;
  const classOf = new Int32Array(pinCount * 2).fill(-1);
  const representatives = new IntList();
  const sizes = new IntList();
  const path = new IntList();
  for (let first = 0; first < classOf.length; first++) {
    if (!hasFaults[first >> 1] || classOf[first] >= 0) continue;
    let fault = first;
    for (; fault >= 0 && hasFaults[fault >> 1] && classOf[fault] === -1; fault = next[fault]) {
      classOf[fault] = ON_PATH;
      path.push(fault);
    }
    let found = fault >= 0 ? classOf[fault] : -1;
    if (found < 0) {
      found = representatives.push(path.get(path.length - 1));
      sizes.push(0);
    }
    sizes.set(found, sizes.get(found) + path.length);
    while (path.length) classOf[path.pop()] = found;
  }
  return { model, classOf, representatives: representatives.view(), sizes: sizes.view() };
}

/** "stuck-at-0", "slow-to-rise". */
export function faultKindName(model: FaultModel, fault: number): string {
  return model === 'stuck' ? `stuck-at-${fault & 1}` : fault & 1 ? 'slow-to-fall' : 'slow-to-rise';
}

/** Pairs of an input fault and the output fault that equals it, with pins counted within the cell. */
function equivalencesIn({ pins, kind }: CellType, model: FaultModel): number[] {
  const outputs = pins.filter(({ direction }) => direction !== 'input');
  const [{ function: logic, disable } = { function: undefined, disable: undefined }] = outputs;
  if (kind !== 'logic' || outputs.length !== 1 || !logic || disable) return [];
  // A slow input equals a slow output only where nothing else can switch the output.
  if (model === 'transition' && logic.variables.length > 1) return [];
  return logic.variables.flatMap((pin) =>
    [0, 1].flatMap((value) => {
      const forced = logic.given({ [pin]: value }).value;
      return forced === X ? [] : [pin * 2 + value, pins.indexOf(outputs[0]) * 2 + forced];
    }),
  );
}
