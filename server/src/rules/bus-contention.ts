import { NetKind } from '../netlist/elaborate/template.js';
import { netName, pinName } from '../netlist/source-map.js';
import { Prover } from '../sat/prover.js';
import { Verdict } from '../sat/solver.js';
import { busesOf, decodeFixes } from './shared/buses.js';
import type { Rule } from './rule.js';

export const busContention: Rule = {
  id: 'bus-contention',
  severity: 'error',
  summary: 'Two tri-state drivers can fight',
  check(model, report) {
    const { design, setup } = model;
    const buses = [...busesOf(design)].filter(([net, drivers]) => drivers.length > 1 && design.netKind[net] < NetKind.wiredAnd);
    const provers = buses.length ? [...new Set([setup.capture, setup.shift])].map((mode) => new Prover(mode)) : [];
    for (const [net, drivers] of buses) {
      const verdicts = provers.map((prover) => {
        prover.reset();
        const literals = drivers.map(({ cell, output, disable }) => [
          prover.literalOf(cell, disable) ^ 1,
          prover.literalOf(cell, output),
        ]);
        const drives = (inverted: number): number => prover.or(literals.map(([on, value]) => prover.and([on, value ^ inverted])));
        return prover.canBeTrue(prover.and([drives(0), drives(1)]));
      });
      if (verdicts.every((verdict) => verdict === Verdict.unsatisfiable)) continue;
      const claim = verdicts.includes(Verdict.satisfiable) ? 'can drive' : 'could not be proved never to drive';
      report({ pin: drivers[0].pin }, () => ({
        message: `Two of the ${drivers.length} tri-state drivers of ${netName(design, net)} ${claim} opposite values ${verdicts[0] === Verdict.unsatisfiable ? 'in shift' : 'during the test'}, which can damage the chip.`,
        related: drivers.slice(0, 8).map(({ pin }) => ({ at: { pin }, message: `${pinName(design, pin)} drives it` })),
        fixes: decodeFixes(design, drivers),
      }));
    }
  },
};
