import { membersOf } from '../base/groups.js';
import { NetKind } from '../netlist/elaborate/template.js';
import { netName, pinName } from '../netlist/source-map.js';
import { Prover } from '../sat/prover.js';
import { Verdict } from '../sat/solver.js';
import { busesOf, decodeFixes } from './shared/buses.js';
import { reachPhrase } from './shared/describe.js';
import type { Rule } from './rule.js';

export const busFloating: Rule = {
  id: 'bus-floating',
  severity: 'warning',
  summary: 'Every driver of a bus can be off',
  check(model, report) {
    const { design, setup } = model;
    let provers: Prover[] | undefined;
    for (const [net, drivers] of busesOf(design)) {
      const isRead = membersOf(design.loads, net).some((pin) => pin >= design.ports.length);
      if (!isRead || design.netKind[net] !== NetKind.wire || design.portOf(net) >= 0) continue;
      provers ??= [...new Set([setup.capture, setup.shift])].map((mode) => new Prover(mode));
      const verdicts = provers.map((prover) => {
        prover.reset();
        return prover.canBeTrue(prover.and(drivers.map(({ cell, disable }) => prover.literalOf(cell, disable))));
      });
      if (verdicts.every((verdict) => verdict === Verdict.unsatisfiable)) continue;
      report({ pin: drivers[drivers.length - 1].pin }, () => ({
        message: `${netName(design, net)} ${verdicts.includes(Verdict.satisfiable) ? 'floats' : 'may float'} when ${drivers.length > 1 ? `all its ${drivers.length} drivers are` : 'its driver is'} off, and the unknown value reaches ${reachPhrase(model, [net])}. Add a keeper or a default driver.`,
        related: drivers.slice(0, 8).map(({ pin }) => ({ at: { pin }, message: `${pinName(design, pin)} can be off` })),
        fixes: decodeFixes(design, drivers),
      }));
    }
  },
};
