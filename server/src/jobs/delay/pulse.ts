import { checkVerilog } from '../../atpg/files/testbench.js';
import { Instances } from '../../delay/pulse/calibrate.js';
import { PulseGenerator } from '../../delay/pulse/generate.js';
import { bridgeSite, openSites, readBridges } from '../../delay/pulse/sites.js';
import { defineJob } from '../job.js';
import { option } from '../options.js';
import { openStatic, pathOptions, timesOf } from './path-job.js';
import { pulseResult } from './pulse-report.js';

export const pulse = defineJob({
  id: 'pulse',
  title: 'Generate pulse tests',
  purpose: 'Other defects',
  summary: 'tests that send a narrow pulse along a path, for opens and bridges that hide in slack',
  options: {
    ...pathOptions,
    minSlack: option.number(0, 1, 0.3, 'only the sites whose slack is over this share of the period; 0 takes all'),
    bridges: option.file('bridged nets, two names on each line'),
    width: option.list('a pulse width in ns that the generators have (default: any)'),
    threshold: option.list('a narrowest visible pulse in ns that the sensors can be set to (default: any)'),
    paths: option.integer(1, 1e6, 16, 'how many sensitizable paths are weighed for each site'),
    backtracks: option.integer(1, 1e8, 100, 'how many dead ends the search may meet for each site'),
    instances: option.integer(1, 10_000, 100, 'how many defect-free chips set the limits'),
    freshInstances: option.integer(1, 10_000, 100, 'how many other chips yield and coverage are worked out on'),
    sigma: option.number(0, 0.5, 0.1, "the relative standard deviation of each gate's delays"),
    margin: option.number(0, 0.5, 0.1, 'the margin of the width and of the threshold'),
  },
  outputs: {
    '.json': 'the tests, and each site with its test and smallest detectable defect',
    '.csv': 'the sites, as a table',
    '.v': 'a self-checking testbench',
  },
  run(context, given) {
    const options = { ...given, widths: timesOf('--width', given.width), thresholds: timesOf('--threshold', given.threshold) };
    const { design } = context.analysis.whole();
    if (context.wanted.includes('.v')) checkVerilog(design);
    const bridges = options.bridges === undefined ? [] : readBridges(context.readFile(options.bridges), design);
    const opened = openStatic(context, options);
    const { delay, search, vectors } = opened;
    const sites = [...openSites(delay, options.minSlack), ...bridges.map((nets) => bridgeSite(delay, nets))];
    const [instances, fresh] = [options.instances, options.freshInstances].map(
      (count, set) => new Instances({ ...options, instances: count }, context.seed * 2 + set),
    );
    const outcomes = new PulseGenerator(delay, search, instances, options).generate(sites, vectors);
    return pulseResult({ ...opened, sites, outcomes, instances, fresh, margin: options.margin });
  },
});
