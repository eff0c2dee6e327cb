import { membersOf, sizeOf } from '../base/groups.js';
import type { Design } from '../netlist/design.js';
import { NetKind } from '../netlist/elaborate/template.js';
import type { FaultModel } from '../sim/faults.js';
import { TRUE } from '../sim/gate-graph.js';
import { Mode } from '../sim/mode.js';
import type { Circuit } from '../sim/simulator.js';
import { Lowering, type View } from '../scan/capture/lowering.js';
import { pinsWithFaults } from '../scan/capture/test-model.js';

/**
 * The design's logic with no test constraint at all: every port, state, bus and black box can be set freely, and every
 * input of one is seen. A fault with no test even here is undetectable; one that only lacks a test in the real model is not.
 */
export function buildFreeModel(design: Design, model: FaultModel, faults: Int32Array): Circuit {
  const lowering = new Lowering(new Mode(design, new Map()), pinsWithFaults(design.pinNet.length, faults));
  const { builder } = lowering;
  const isCut = (net: number): boolean => {
    const driver = design.driverOf(net);
    const isShared = driver >= 0 && (sizeOf(design.drivers, net) > 1 || !!design.definitionOf(driver).disable);
    return design.netKind[net] < NetKind.supply0 && (isShared || lowering.loopOf[net] !== 0);
  };
  const fresh = (): number => builder.input();
  const frame = (isFaulty: boolean): View => ({
    isFaulty,
    port: fresh,
    stored: fresh,
    isFrozen: () => true,
    unknown: fresh,
    override: (net) => (isCut(net) ? fresh() : -1),
  });
  const view = frame(true);
  for (let net = 0; net < design.netCount; net++) {
    for (const driver of isCut(net) ? membersOf(design.drivers, net) : []) {
      const { value, enable } = lowering.drive(view, driver) ?? { value: TRUE, enable: TRUE };
      builder.sink(value);
      builder.sink(enable);
    }
  }
  for (const pin of design.loads.items) {
    const { kind } = design.typeOfPin(pin);
    if (kind !== 'logic' && kind !== 'physical')
      builder.sink(lowering.atPin(view, pin, lowering.valueOf(view, design.pinNet[pin])));
  }
  const first = frame(false);
  const conditions = faults.map((fault) =>
    model === 'transition' ? lowering.valueOf(first, design.pinNet[fault >> 1]) ^ (1 - (fault & 1)) : TRUE,
  );
  const { graph, faults: graphFaults } = lowering.finish(faults, conditions, []);
  return { graph, faults: graphFaults };
}
