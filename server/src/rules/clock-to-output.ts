import { traced } from './shared/describe.js';
import type { Rule } from './rule.js';

export const clockToOutput: Rule = {
  id: 'clock-to-output',
  severity: 'info',
  summary: 'A test clock reaches a primary output',
  check(model, report) {
    const { design, setup } = model;
    for (const port of model.measuredPorts) {
      const { name, net } = design.ports[port];
      if (!model.clocked[net] || design.portOf(net) === port) continue;
      report({ pin: port }, () => ({
        message: `A test clock reaches the output ${name}, so its value depends on when the tester measures it. List it under maskedOutputs, or gate it.`,
        related: traced(
          design,
          setup.capture
            .nearby(net, setup.capture.fanin, 200)
            .filter((node) => model.clocked[node])
            .reverse(),
        ),
      }));
    }
  },
};
