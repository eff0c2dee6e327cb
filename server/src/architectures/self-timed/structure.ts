import { nanoseconds } from '../../base/text.js';
import { INSTANT } from '../../delay/shared/timed-simulator.js';
import type { Library } from '../../netlist/library/library.js';
import { stateName } from '../../netlist/source-map.js';
import type { Rule, Severity } from '../../rules/rule.js';
import type { ScanModel } from '../../scan/scan-model.js';
import type { Structure } from '../shared/structure.js';
import { markingOf, Pipeline, SELF_TIMED } from './pipeline.js';
import { StageTiming } from './stage-timing.js';
import { nameOf } from './stages.js';

const RULES = {
  'stage-mode-pin': 'A stage does not take the scan clock by a mode pin of its own',
  'short-delay-line': 'A delay line is shorter than the logic beside it',
  'long-delay-line': 'A delay line is too long for the token period',
};
const SEVERITY: Severity = 'error';

/** A finding, at a flip-flop. */
export interface StageProblem {
  rule: keyof typeof RULES;
  state: number;
  message: string;
}

/** In shift, every stage has the scan clock, so the rules of ordinary scan all apply. */
export const selfTimedStages: Structure = {
  id: SELF_TIMED,
  settings(design) {
    const marking = markingOf(design);
    if (!marking) return {};
    const { pulse, clock, modes, taps, presets } = marking;
    const levels = [...modes.map((port) => [port, 1] as const), ...[pulse, ...taps].map((port) => [port, 0] as const)];
    return { constants: { ...presets, ...Object.fromEntries(levels) }, clocks: [{ port: clock }] };
  },
  replaces: [],
  rules: Object.entries(RULES).map(([id, summary]): Rule => ({
    id,
    summary,
    severity: SEVERITY,
    check(model, report, { library }) {
      for (const { rule, state, message } of problemsIn(model, library))
        if (rule === id) report({ cell: model.design.stateCell[state] }, () => ({ message }));
    },
  })),
};

export function modeProblems({ design, stages, modePins, strays, marking }: Pipeline): StageProblem[] {
  const rule = 'stage-mode-pin';
  const unserved = strays.slice(0, 1).map((state): StageProblem => {
    const message = `${stateName(design, state)} does not get ${marking.pulse} in mission mode and ${marking.clock} in shift.`;
    return { rule, state, message };
  });
  return stages
    .flatMap((stage, index): StageProblem | [] => {
      const [state, pin, name] = [stage.states[0], modePins[index], nameOf(design, stage)];
      if (pin < 0)
        return {
          rule,
          state,
          message: `Neither ${marking.modes.join(' nor ')} alone gives the stage of ${name} the scan clock.`,
        };
      if (!stage.previous || modePins[stages.indexOf(stage.previous)] !== pin) return [];
      const message = `The stages of ${nameOf(design, stage.previous)} and ${name} are both on ${marking.modes[pin]}, so one cannot launch while the other captures.`;
      return { rule, state, message };
    })
    .concat(unserved);
}

export function timingProblems({ stages, pipeline: { design } }: StageTiming, tokenPeriod = Infinity): StageProblem[] {
  return stages.flatMap(({ line, logic, slowest: state, holdSlack }): StageProblem | [] => {
    const subject = `The delay line to ${stateName(design, state)} takes ${nanoseconds(line)}`;
    if (logic > line + INSTANT)
      return {
        rule: 'short-delay-line',
        state,
        message: `${subject}, but the logic takes ${nanoseconds(logic)}, so it captures too early.`,
      };
    const least = line - Math.min(0, holdSlack);
    if (tokenPeriod >= least - INSTANT) return [];
    const message = `${subject}, so a token can overtake the last one unless they are ${nanoseconds(least)} apart. The token period is ${nanoseconds(tokenPeriod)}.`;
    return { rule: 'long-delay-line', state, message };
  });
}

const known = new WeakMap<ScanModel, StageProblem[]>();

/** The rules share one analysis. */
function problemsIn(model: ScanModel, library: Library): StageProblem[] {
  const marking = markingOf(model.design);
  if (!marking || known.has(model)) return known.get(model) ?? [];
  const pipeline = new Pipeline(model, marking);
  const { delays, tokenPeriod } = marking;
  const problems = modeProblems(pipeline);
  if (delays !== 'sdf') problems.push(...timingProblems(new StageTiming(pipeline, library, { model: delays }), tokenPeriod));
  known.set(model, problems);
  return problems;
}
