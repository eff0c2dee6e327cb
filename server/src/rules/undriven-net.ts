import { indices, membersOf, sizeOf } from '../base/groups.js';
import { X } from '../base/logic.js';
import { isSensitized } from '../netlist/cell-function.js';
import type { Design } from '../netlist/design.js';
import { netName, pinName } from '../netlist/source-map.js';
import { reachPhrase } from './shared/describe.js';
import type { Fix, Rule } from './rule.js';

export const undrivenNet: Rule = {
  id: 'undriven-net',
  severity: 'error',
  summary: 'A net or an open input that matters has no driver',
  check(model, report) {
    const { design, setup } = model;
    let controls: Uint8Array | undefined;
    const reachesControl = (net: number): boolean => {
      controls ??= setup.base.coneOf(
        indices(design.stateCount).flatMap((state) => {
          const enable = model.scan.isScanCell[state] ? design.elementOf(state).scan?.enable : undefined;
          return [
            ...model.controlInputsOf(setup.base, state),
            ...(enable === undefined ? [] : [design.nodeOf(design.stateCell[state], enable)]),
          ];
        }),
        (state) => design.elementOf(state).kind === 'latch',
      );
      return controls[net] === 1;
    };
    for (let net = 0; net < design.netCount; net++) {
      if (design.driverOf(net) >= 0 || !sizeOf(design.loads, net) || setup.base.values[net] !== X) continue;
      if (!model.observed[net] && !reachesControl(net)) continue;
      const loads = membersOf(design.loads, net);
      const reach = (): string => (model.observed[net] ? reachPhrase(model, [net]) : 'a clock, set, reset or scan enable pin');
      report({ pin: loads[0] }, () => ({
        message:
          design.netBit[net] < 0
            ? `The input ${pinName(design, loads[0])} is not connected, and its unknown value reaches ${reach()}. Drive it or tie it.`
            : `${netName(design, net)} has no driver, and its unknown value reaches ${reach()}. Drive it or tie it.`,
        related: Array.from(loads.subarray(1, 6), (pin) => ({ at: { pin }, message: `${pinName(design, pin)} reads it too` })),
        fixes: tieFixes(design, loads),
      }));
    }
  },
};

/** Only where the intent is plain: an output that nothing uses, and a set or reset that is meant to be off. */
function tieFixes(design: Design, loads: Int32Array): Fix[] {
  const values = Array.from(loads, (pin) => {
    if (pin < design.ports.length) return 0;
    const variable = pin - design.firstPin[design.pinCell[pin]];
    const controls = design.typeOfPin(pin).states.flatMap(({ clear, preset }) => [clear?.free, preset?.free]);
    const control = controls.find((each) => each && isSensitized(each) && each.live[0] === variable);
    return control && Number(control.senses[0] < 0);
  });
  if (values.includes(undefined) || (loads.length > 1 && loads[0] < design.ports.length)) return [];
  const apply: Fix['apply'] = ({ editor }) =>
    loads.forEach((pin, index) => {
      const tie = { scope: editor.scopeOfPin(pin), text: `1'b${values[index] ?? 0}` };
      if (pin < design.ports.length) editor.assign(editor.wireOf(pin), tie);
      else editor.reconnect(pin, tie);
    });
  return [{ title: loads[0] < design.ports.length ? 'Tie the output to 0' : 'Tie it off', apply }];
}
