import { orderNodes, shortestPath } from '../base/graph.js';
import { membersOf } from '../base/groups.js';
import { plural } from '../base/text.js';
import { netName } from '../netlist/source-map.js';
import { traced } from './shared/describe.js';
import type { Fix, Rule } from './rule.js';

export const combinationalLoop: Rule = {
  id: 'combinational-loop',
  severity: 'error',
  summary: 'A cycle of live logic has no flip-flop in it',
  check(model, report) {
    const { design, setup } = model;
    const seen = new Set<number>();
    for (const mode of new Set([setup.capture, setup.shift])) {
      for (const cycle of orderNodes(mode.fanin).cycles) {
        if (cycle.some((node) => seen.has(node))) continue;
        for (const node of cycle) seen.add(node);
        // A net with a name is a better place to report and to cut than one inside an expression.
        const nets = cycle.filter((node) => node < design.netCount).sort();
        const [net] = nets;
        report({ node: net }, () => {
          const members = new Set(cycle);
          const path = shortestPath(
            mode.fanout,
            net,
            (node) => node === net,
            (node) => members.has(node),
          ) ?? [net];
          const loads = [...membersOf(design.loads, net)].filter((pin) => {
            const cell = design.pinCell[pin];
            return (
              design.pinNet
                .subarray(design.firstPin[cell], design.firstPin[cell + 1])
                .some((other) => (other !== net || nets.length === 1) && members.has(other)) &&
              design.typeOf(cell).kind !== 'flip-flop' &&
              pin >= design.ports.length
            );
          });
          const cut: Fix = {
            title: 'Cut the loop in test mode',
            apply: (logic) =>
              logic.intercept(net, loads, 'cut', (value, placement) => logic.gates.force(value, 0, logic.testMode(), placement)),
          };
          return {
            message: `${netName(design, net)} feeds back to itself through ${plural(nets.length, 'net')} with no flip-flop, so it may oscillate or hold an unknown value.`,
            related: traced(design, path.slice(1)),
            fixes: [cut],
          };
        });
      }
    }
  },
};
