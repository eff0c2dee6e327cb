import { InputError } from '../../formats/source.js';
import { ClockPlan } from '../../delay/faster-than-at-speed/clock-plan.js';
import { generateTests } from '../../delay/faster-than-at-speed/generate.js';
import { selectPaths } from '../../delay/faster-than-at-speed/select-paths.js';
import { PathSearch } from '../../delay/shared/path-search.js';
import { defineJob } from '../job.js';
import { option } from '../options.js';
import { checkPatternOutput } from '../pattern-files.js';
import { delayOptions, openDelay } from './delay-job.js';
import { pathOptions, timesOf } from './path-job.js';
import { checkPatternFile } from './faster-than-at-speed-check.js';
import { fastResult } from './faster-than-at-speed-report.js';

export const fasterThanAtSpeed = defineJob({
  id: 'faster-than-at-speed',
  title: 'Generate faster-than-at-speed patterns',
  purpose: 'Timing and small delays',
  summary: 'patterns in groups under faster clocks, for defects that hide in the slack of short paths',
  options: {
    ...pathOptions,
    launch: delayOptions.launch,
    holdInputs: delayOptions.holdInputs,
    clocks: option.integer(1, 100, 5, 'how many test clocks there are'),
    maxSpeed: option.number(1, 100, 5, 'how many times faster than the slowest the fastest clock is'),
    testPeriod: option.list('a period in ns that the tester has, in place of evenly spaced clocks'),
    windows: option.integer(1, 1000, 20, 'how many slack windows paths are sought in'),
    guard: option.number(0, 1, 0.05, 'the share by which each clock is stretched'),
    paths: option.integer(1, 1e6, 200, 'how many paths may fail for each fault'),
    backtracks: option.integer(1, 1e7, 1000, 'how many conflicts the solver may meet for each path'),
    fallbackSlack: option.number(0, 1, 0, 'non-robust tests take paths with at most this share of slack'),
    benchmark: option.flag("the paper's conditions: enhanced scan, fan-in delays and no guard band"),
    patterns: option.file('generate nothing, but check these patterns for unmasked endpoints that are too slow'),
  },
  outputs: {
    '.faults.json': 'every fault with its path, criterion and detection size',
    '.csv': 'the same without the paths, as a table',
    '.json': 'the patterns by clock, with X where a response is masked',
    '.stil': 'the patterns in STIL, with the periods in the header',
    '.v': 'a testbench that applies each pattern at its clock',
  },
  run(context, given) {
    const paper = given.benchmark ? ({ launch: 'enhanced', delays: 'fan-in', guard: 0 } as const) : {};
    const options = { ...given, ...paper, effort: 'normal' as const, periods: timesOf('--test-period', given.testPeriod) };
    if (options.patterns !== undefined) return checkPatternFile(context, options, options.patterns);
    const { delay, notes } = openDelay(context, options, { criteria: ['single-path', 'non-robust'] });
    for (const ending of context.wanted) checkPatternOutput(delay.session.scan, delay.session.model.protocol, ending);
    const searches = [new PathSearch(delay, 'single-path'), new PathSearch(delay, 'non-robust')];
    const longest = searches[0].longest.head.subarray(delay.circuit.firstEndpoint * 2).reduce((a, b) => Math.max(a, b), 0);
    if (longest <= 0) throw new InputError('No path has any delay, so there is no slack for a faster clock to remove');
    const plan = new ClockPlan(longest, options);
    const { targets, misses } = selectPaths(delay, plan, searches, options);
    const tests = generateTests(delay, plan, targets, searches[0], context.seed);
    return fastResult({ delay, plan, tests, misses, search: searches[0], guard: options.guard, notes });
  },
});
